"""Running a student's function: what it raises, what it calls, and where it draws from.

`Caller.answer` is the one place where a test meets the answer. A `Batch` goes in and a `Reply`
comes out, so a subclass may run the answer in another process.
"""

import copy
import pickle
import random
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from types import CodeType, FrameType
from typing import Any

import numpy as np

from stochsim.checks.describing import describe, describe_call
from stochsim.checks.restricted import restricted_generator
from stochsim.checks.verdict import CheckFailed, Status

# Watching calls slows a plain loop severalfold. An answer that hands its work to a library does
# so early, so each call is watched only this far, and each exercise only so far in all.
WATCHED_EVENTS_PER_CALL = 2_000
WATCHED_EVENTS_IN_ALL = 100_000
LIBRARY_MODULES = ("stochsim.", "namedtuple_")  # the second is code that Python writes


@dataclass(frozen=True)
class Batch:
    """The arguments of successive calls. With a seed, they share one generator, given as `rng`."""

    calls: Sequence[tuple[Any, ...]]
    seed: np.random.SeedSequence | None = None
    allow: Sequence[str] | None = None
    named: dict[str, Any] | None = None  # the keywords of a batch that has no seed

    def keywords(self) -> dict[str, Any]:
        if self.seed is None:
            return self.named or {}
        # The seed is copied because an answer that spawns generators would change it.
        return {"rng": restricted_generator(copy.copy(self.seed), self.allow)}


@dataclass(frozen=True)
class Reply:
    """The results of a batch, whether `rng` was drawn from, and which global generator was."""

    results: list[Any]
    drew: bool
    global_generator: str | None


@dataclass
class Call:
    """One call of a batch: the one in progress, or the one that is being judged."""

    answer: Any
    batch: Batch
    index: int = 0

    def __str__(self) -> str:
        draws = self.batch.seed is not None
        return describe_call(self.answer, self.batch.calls[self.index], draws=draws)

    def arguments(self) -> tuple[Any, ...]:
        """Its arguments. The earlier calls are made again, to bring `rng` to the same state."""
        keywords = self.batch.keywords()
        for args in self.batch.calls[: self.index] if keywords else ():
            self.answer(*copies(args), **keywords)
        return (*copies(self.batch.calls[self.index]), *keywords.values())


class Caller:
    """Calls answers on behalf of one test, and turns what goes wrong into a short verdict."""

    def __init__(self, off_limits: Sequence[str] = (), *, test: CodeType | None = None) -> None:
        if isinstance(off_limits, str):
            raise TypeError("off_limits must be a list of dotted names, not one string")
        self.call: Call | None = None
        self._off_limits = tuple(f"{name}." for name in off_limits)
        self._test_code = set(_with_nested(test)) if test else set()
        self._events_left = WATCHED_EVENTS_IN_ALL if off_limits else 0
        self._stop_at = 0
        self._borrowed: str | None = None

    def answer(self, answer: Any, batch: Batch) -> Reply:
        """Make the calls, on copies so that the test's own data stay intact."""
        if not callable(answer):
            raise CheckFailed(f"The answer should be a function, but it is {describe(answer)}.")
        call = self.call = Call(answer, batch)
        keywords, results = batch.keywords(), []
        before = _positions(keywords)
        for call.index, args in enumerate(batch.calls):
            results.append(self._result(answer, copies(args), keywords))
        moved = [name for name, state in _positions(keywords).items() if state != before[name]]
        return Reply(results, "rng" in moved, next((n for n in moved if n != "rng"), None))

    def shuffle_global_generators(self) -> None:
        """Put them where no answer can put them back by seeding."""
        np.random.seed()  # noqa: NPY002
        random.seed()

    @property
    def last_call(self) -> str:
        """The latest call, written so that the student can try it."""
        return str(self.call) if self.call and self.call.batch.calls else "Your answer"

    def students_line(self, error: BaseException) -> str:
        """The last of the student's lines that an exception went through, after a line break."""
        return self.last_line_among(traceback.walk_tb(error.__traceback__))

    def last_line_among(self, frames: Iterable[tuple[FrameType, int]]) -> str:
        own = [(f, n) for f, n in frames if self.is_students(f) and f.f_globals is not globals()]
        lines = traceback.StackSummary.extract(iter(own[-1:]))
        return "".join(f"\nIn {s.name}, line {s.lineno}: {s.line}".rstrip(": ") for s in lines)

    def is_students(self, frame: FrameType) -> bool:
        if frame.f_code is Caller._watched.__code__:  # the answer may be a mere alias
            return True
        in_library = _is_library(frame.f_globals.get("__name__") or "", frame.f_code.co_filename)
        return not (in_library or (self._test_code and frame.f_code in self._test_code))

    def _result(self, answer: Any, args: list[Any], keywords: dict[str, Any]) -> Any:
        try:
            result = self._watched(answer, args, keywords)
        except CheckFailed:
            raise
        except (Exception, SystemExit) as error:
            # Libraries raise it too, as does input() in a grader, but they give a reason.
            if isinstance(error, NotImplementedError) and not error.args:
                raise CheckFailed(
                    "Not attempted: replace `raise NotImplementedError` by your answer, run that "
                    "cell, then run this one again.",
                    status=Status.NOT_ATTEMPTED,
                ) from None
            message = f"{self.last_call} raised {type(error).__name__}: {str(error)[:300]}"
            raise CheckFailed(message + self.students_line(error), status=Status.ERROR) from None
        if self._borrowed:
            raise CheckFailed(
                f"Your answer uses {self._borrowed}, which is off limits here: it would do the "
                "exercise for you."
            )
        if result is None:
            raise CheckFailed(f"{self.last_call} returned None.", "A `return` is missing.")
        return result

    def _watched(self, answer: Callable[..., Any], args: list[Any], kwargs: dict[str, Any]) -> Any:
        if self._events_left <= 0:
            return answer(*args, **kwargs)
        self._stop_at = self._events_left - WATCHED_EVENTS_PER_CALL
        previous = sys.getprofile()
        sys.setprofile(self._watch)
        try:
            return answer(*args, **kwargs)
        finally:
            sys.setprofile(previous)

    def _watch(self, frame: FrameType, event: str, _: Any) -> None:
        """Note a call that goes from the student's code straight into something off limits."""
        caller = frame.f_back
        if caller is None or not self.is_students(caller if event == "call" else frame):
            return  # imports and other work inside libraries use up none of the watch
        self._events_left -= 1
        if event == "call":
            name = f"{frame.f_globals.get('__name__')}.{frame.f_code.co_qualname}."
            if name.startswith(self._off_limits):
                self._borrowed = [p[:-1] for p in self._off_limits if name.startswith(p)][-1]
        if self._borrowed or self._events_left <= self._stop_at:
            sys.setprofile(None)


def copies(values: Sequence[Any]) -> list[Any]:
    """The same values, with arrays, lists and dictionaries copied."""
    return [value if type(value) in (int, float) else _copy(value) for value in values]


def _copy(value: Any) -> Any:
    kind = type(value)
    if isinstance(value, np.ndarray):
        return copy.deepcopy(value) if value.dtype == object else value.copy(order="K")
    if kind is list or kind is tuple:
        return kind(copies(value))
    return copy.deepcopy(value) if isinstance(value, list | dict) else value


def _positions(keywords: dict[str, Any]) -> dict[str, Any]:
    """For each generator, what changes whenever it is drawn from, seeded, or spawns another."""
    if not isinstance(keywords.get("rng"), np.random.Generator):
        return {}
    bits = keywords["rng"].bit_generator
    return {
        "rng": (bits.state, getattr(bits.seed_seq, "n_children_spawned", 0)),
        "np.random": pickle.dumps(np.random.get_state(legacy=False)),  # noqa: NPY002
        "the module random": random.getstate(),
    }


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


@cache
def _is_library(module: str, filename: str) -> bool:
    standard_library = traceback.__file__.removesuffix("traceback.py")
    is_built_in = filename.startswith(("<frozen", standard_library)) or filename.endswith(".pyx")
    return is_built_in or "-packages" in filename or module.startswith(LIBRARY_MODULES)
