"""Answers as students write them, and the means to put one through its exercise's test.

The file ``ch02_*.py`` holds answers to the set ``02-*``, each marked `wrong` or `right`. Its
``DOUBLE_PRECISION``, if it has one, lists the exercises whose statements rule out float32.
"""

import contextlib
import io
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path

from stochsim.checks import CheckFailed, runner
from stochsim.course.notebooks import load_set

ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Answer:
    """``reason`` is text that the refusal must hold, or None for an answer that must pass."""

    exercise: str
    function: object
    reason: str | None

    @property
    def name(self):
        return f"{self.exercise}:{self.function.__name__}"

    def __call__(self, *args, **kwargs):
        """So that one answer can be built on another."""
        return self.function(*args, **kwargs)


def wrong(exercise, reason):
    return lambda function: Answer(exercise, function, reason)


def right(exercise):
    return lambda function: Answer(exercise, function, None)


@cache
def solution_sets():
    return [load_set(path) for path in sorted((ROOT / "solutions").glob("*.ipynb"))]


def answers_module(exercise_set):
    return import_module(f"{__name__}.ch{exercise_set.name.replace('-', '_')}")


def answers_to(exercise_set):
    return [a for a in vars(answers_module(exercise_set)).values() if isinstance(a, Answer)]


def needs_double_precision(exercise_set, exercise):
    return exercise.id in getattr(answers_module(exercise_set), "DOUBLE_PRECISION", ())


def selected(prefixes):
    """The pairs (set, exercise) whose name or id starts in one of these ways; all by default."""
    wanted = tuple(prefixes) or ""
    pairs = [(s, e) for s in solution_sets() for e in s.exercises]
    return [(s, e) for s, e in pairs if s.name.startswith(wanted) or e.id.startswith(wanted)]


def define(exercise_set, exercise, source=None):
    """The function that an answer cell defines, after the set-up cell."""
    namespace = {"__name__": "__main__"}
    exec(compile(exercise_set.setup, "<set-up cell>", "exec"), namespace)
    exec(compile(source or exercise.answer, "<answer cell>", "exec"), namespace)
    return namespace[exercise.function]


def judge(exercise_id, function, seed=0, **options):
    """A `Check` for a pass, else a `CheckFailed`."""
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            return runner.judge(exercise_id, function, seed, **options)
    except CheckFailed as failure:
        return failure
