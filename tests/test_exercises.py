"""Every exercise, through its own test: unanswered, answered wrongly, answered otherwise."""

import inspect
import sys

import numpy as np
import pytest

from stochsim.checks import Check, CheckFailed, Status
from stochsim.checks.runner import Unreadable
from stochsim.course.notebooks import load_set
from tests.answers import (
    ROOT,
    answers_to,
    define,
    judge,
    needs_double_precision,
    selected,
    solution_sets,
)
from tests.answers.elsewhere import judge_elsewhere

each_set = pytest.mark.parametrize("exercise_set", solution_sets(), ids=lambda s: s.name)
each_exercise = pytest.mark.parametrize(
    ("exercise_set", "exercise"), [pytest.param(s, e, id=e.id) for s, e in selected([])]
)
ANSWERS = [pytest.param(a, id=a.name) for s in solution_sets() for a in answers_to(s)]


class TestAnswers:
    @pytest.mark.parametrize("answer", ANSWERS)
    def test_answer_gets_its_verdict(self, answer):
        outcome = judge(answer.exercise, answer.function)
        if answer.reason is None:
            assert isinstance(outcome, Check), str(outcome)
        else:
            assert isinstance(outcome, CheckFailed), "a wrong answer passed"
            assert answer.reason in str(outcome)
            assert len(str(outcome)) < 700
            assert not isinstance(outcome, Unreadable)

    @each_set
    def test_each_exercise_has_two_wrong_answers_and_another_right_one(self, exercise_set):
        assert len(exercise_set.exercises) >= 5
        answers = answers_to(exercise_set)
        for exercise in exercise_set.exercises:
            reasons = [answer.reason for answer in answers if answer.exercise == exercise.id]
            assert None in reasons, exercise.id
            assert sum(map(bool, reasons)) >= 2, exercise.id

    @each_set
    def test_an_untouched_exercise_is_not_attempted(self, exercise_set):
        released = load_set(ROOT / "exercises" / f"{exercise_set.name}.ipynb")
        for exercise in released.exercises:
            outcome = judge(exercise.id, define(released, exercise))
            assert outcome.status is Status.NOT_ATTEMPTED, exercise.id


def repackaged(function, dtype):
    """The same answer, with its real numbers in this type, and a lone one in shape (1,)."""

    def convert(value):
        if isinstance(value, tuple | list):
            return type(value)(map(convert, value))
        if np.asarray(value).dtype.kind != "f":
            return value
        return np.atleast_1d(value).astype(dtype)

    return lambda *args, **kwargs: convert(function(*args, **kwargs))


class TestPackaging:
    @each_exercise
    def test_single_precision_and_wrapped_numbers_pass(self, exercise_set, exercise):
        dtype = float if needs_double_precision(exercise_set, exercise) else np.float32
        outcome = judge(exercise.id, repackaged(define(exercise_set, exercise), dtype))
        assert isinstance(outcome, Check), str(outcome)

    @pytest.mark.skipif(sys.platform != "linux", reason="the other process is forked")
    @each_exercise
    def test_complex_numbers_from_another_process_pass(self, exercise_set, exercise):
        outcome = judge_elsewhere(exercise.id, repackaged(define(exercise_set, exercise), complex))
        assert isinstance(outcome, Check), str(outcome)

    @each_exercise
    def test_a_result_of_the_wrong_shape_gets_a_plain_verdict(self, exercise_set, exercise):
        solution = define(exercise_set, exercise)
        for spoil in (lambda r: [r] * 3, lambda r: np.ones((2, 5, 3)), str, lambda r: []):
            outcome = judge(exercise.id, lambda *a, spoil=spoil, **k: spoil(solution(*a, **k)))
            assert type(outcome) is CheckFailed, str(outcome)

    @each_set
    def test_the_global_generator_is_refused(self, exercise_set):
        for exercise in exercise_set.exercises:
            solution = define(exercise_set, exercise)

            def answer(*args, solution=solution, **kwargs):
                np.random.random()  # noqa: NPY002
                return solution(*args, **kwargs)

            if "rng" in inspect.signature(solution).parameters:
                assert "global generator" in str(judge(exercise.id, answer)), exercise.id
