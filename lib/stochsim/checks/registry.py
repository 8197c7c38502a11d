"""The tests of the course's exercises, by id. Those of the set ``03-*`` are in ``sets/ch03_*``."""

import difflib
import pkgutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any, TypeAlias

from stochsim.checks import sets
from stochsim.checks.check import Check

Answer: TypeAlias = Callable[..., Any]
Body: TypeAlias = Callable[[Check, Answer], None]


@dataclass(frozen=True)
class Definition:
    """The test of one exercise, and what the exercise is worth."""

    id: str
    points: int
    off_limits: Sequence[str]
    body: Body


_definitions: dict[str, Definition] = {}


def define(
    exercise_id: str, *, points: int, off_limits: Sequence[str] = ()
) -> Callable[[Body], Body]:
    """Make ``body(check, answer)`` the test of an exercise. ``off_limits`` is as for `exercise`."""

    def register(body: Body) -> Body:
        _definitions[exercise_id] = Definition(exercise_id, points, off_limits, body)
        return body

    return register


def definitions(prefix: str = "") -> list[Definition]:
    """The tests whose ids start in this way, in the order of their notebooks."""
    for module in pkgutil.iter_modules(sets.__path__):
        if module.name.startswith(f"ch{prefix[:2]}"):
            import_module(f"{sets.__name__}.{module.name}")
    found = [d for d in _definitions.values() if d.id.startswith(prefix)]
    return sorted(found, key=lambda definition: definition.id[:2])


def definition(exercise_id: str) -> Definition:
    if not isinstance(exercise_id, str):
        raise TypeError(f"the id of an exercise comes first, as a string; got {exercise_id!r}")
    if exercise_id not in _definitions and not any(
        d.id == exercise_id for d in definitions(exercise_id)
    ):
        near = difflib.get_close_matches(exercise_id, [d.id for d in definitions()], n=1)
        advice = f"Is it {near[0]!r}?" if near else "The notebook may be newer than the library."
        raise ValueError(f"there is no exercise {exercise_id!r}. {advice}")
    return _definitions[exercise_id]
