"""Every exercise, through its own test: unanswered, answered wrongly, answered otherwise."""

import inspect
from dataclasses import replace

import numpy as np
import pytest

from stochsim.checks import Check, CheckFailed, Status
from stochsim.checks.runner import Unreadable
from stochsim.course.notebooks import load_set
from tests.answers import (
    ROOT,
    answers_module,
    answers_to,
    define,
    judge,
    needs_double_precision,
    selected,
    solution_sets,
)
from tests.grading.samples import result_of

each_set = pytest.mark.parametrize("exercise_set", solution_sets(), ids=lambda s: s.name)
each_exercise = pytest.mark.parametrize(
    ("exercise_set", "exercise"), [pytest.param(s, e, id=e.id) for s, e in selected([])]
)
ANSWERS = [pytest.param(s, a, id=a.name) for s in solution_sets() for a in answers_to(s)]
MARKS = """
class Marked:
    def __init__(self, function): self.function = function
    def __call__(self, *args, **kwargs): return self.function(*args, **kwargs)
right = wrong = lambda *_: Marked
"""


@pytest.fixture
def grade(nursery, tmp_path):
    """The grade of one exercise, from the grader, for a notebook of these cells."""

    def run(exercise_set, exercise, *cells):
        sets = [replace(exercise_set, exercises=(exercise,))]
        return result_of([*cells, exercise.test], sets, tmp_path, nursery).grades[0]

    return run


class TestAnswers:
    @pytest.mark.parametrize(("exercise_set", "answer"), ANSWERS)
    def test_answer_gets_its_verdict_in_a_notebook_and_from_the_grader(
        self, exercise_set, answer, grade
    ):
        outcome = judge(answer.exercise, answer.function)
        if answer.reason is None:
            assert isinstance(outcome, Check), str(outcome)
        else:
            assert isinstance(outcome, CheckFailed), "a wrong answer passed"
            assert answer.reason in str(outcome)
            assert len(str(outcome)) < 700
            assert not isinstance(outcome, Unreadable)

        module = answers_module(exercise_set)
        (exercise,) = (e for e in exercise_set.exercises if e.id == answer.exercise)
        name = next(name for name, value in vars(module).items() if value is answer)
        source = inspect.getsource(module).replace("from tests.answers import right, wrong", MARKS)
        graded = grade(exercise_set, exercise, source, f"{exercise.function} = {name}.function")
        assert graded.status is getattr(outcome, "status", Status.PASSED), graded.message
        assert (answer.reason or "") in graded.message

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

    @each_exercise
    def test_complex_numbers_pass_under_the_grader(self, exercise_set, exercise, grade):
        wrapping = f"{exercise.function} = repackaged({exercise.function}, complex)"
        cells = exercise.answer, inspect.getsource(repackaged), wrapping
        assert grade(exercise_set, exercise, *cells).message == ""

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
