"""Running one test: its seed, its limits, and the verdict for whatever goes wrong."""

import contextlib
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from functools import partial
from typing import Any

import numpy as np

from stochsim.checks import settings
from stochsim.checks.calling import Caller
from stochsim.checks.check import Check, FaultyTest
from stochsim.checks.registry import definition
from stochsim.checks.surroundings import global_generators_kept, quiet
from stochsim.checks.verdict import CheckFailed, Status, show_plot
from stochsim.checks.watchdog import Stopped, watched

MakeCaller = Callable[[Sequence[str]], Caller]
_grader: ContextVar[tuple[int, MakeCaller] | None] = ContextVar("grader", default=None)


class Interrupted(CheckFailed):
    """Someone stopped the test before it ended."""


class Unreadable(CheckFailed):
    """The test itself failed on a result that its author had not foreseen."""


def exercise(
    exercise_id: str, *, off_limits: Sequence[str] = ()
) -> Callable[[Callable[[Check], None]], Check]:
    """Run the decorated test at once, print its success or raise `CheckFailed`.

    This is for a test that is written in the notebook. It is a function so that its variables
    cannot overwrite the student's.

    Parameters
    ----------
    exercise_id : str
        The permanent name of the exercise. It also selects its stream of random numbers.
    off_limits : sequence of str
        Packages, modules or functions, by the dotted path of their definition, that the answer
        may not call because they would do the exercise for it.
    """

    def run(test: Callable[[Check], None]) -> Check:
        __tracebackhide__ = True
        seed, make_caller = _grader.get() or (
            settings.current_seed(),
            partial(Caller, test=test.__code__),
        )
        check = Check(_stream(exercise_id, seed), make_caller(off_limits))
        try:
            with quiet(), _names_defined():
                test(check)
        except CheckFailed as failure:
            failure.exercise_id = exercise_id
            if failure.plot:
                show_plot(failure.plot)
            raise failure.with_traceback(None) from None
        _require_judgement(check)
        if not _grader.get():
            print(f"✓ {exercise_id}: passed")
        return check

    return run


@contextlib.contextmanager
def redirected(seed: int, make_caller: MakeCaller) -> Iterator[None]:
    """Make `exercise` use a grader's seed, and its way to reach the answer."""
    token = _grader.set((seed, make_caller))
    try:
        yield
    finally:
        _grader.reset(token)


def judge(
    exercise_id: str,
    answer: Any,
    seed: int,
    *,
    seconds: float | None = None,
    make_caller: MakeCaller = Caller,
) -> Check:
    """Put an answer through the course's test of an exercise. Raises `CheckFailed` to refuse it."""
    test = definition(exercise_id)
    caller = make_caller(test.off_limits)
    check = Check(_stream(exercise_id, seed), caller, strict=True)
    megabytes = settings.DEFAULT_MEMORY_MEGABYTES
    limits = (
        watched(seconds, megabytes, caller.is_students) if seconds else contextlib.nullcontext()
    )
    try:
        with quiet(), global_generators_kept(), limits:
            caller.shuffle_global_generators()
            test.body(check, answer)
    except FaultyTest:
        raise
    except (Exception, Stopped, KeyboardInterrupt) as error:
        failure = _as_failure(error, caller, seconds)
        failure.exercise_id, failure.call = exercise_id, caller.call
        if failure.status is not Status.NOT_ATTEMPTED and caller.call:
            failure.name_call(caller.last_call)
        raise failure.with_traceback(None) from None
    _require_judgement(check)
    return check


def _as_failure(error: BaseException, caller: Caller, seconds: float | None) -> CheckFailed:
    if isinstance(error, CheckFailed):
        return error
    where = f"{caller.last_call}.{caller.students_line(error)}"
    if isinstance(error, KeyboardInterrupt):
        return Interrupted(f"The test was interrupted during {where}", status=Status.TIMEOUT)
    if isinstance(error, Stopped) and error.limit == "time":
        return CheckFailed(
            f"No result within the limit of {seconds:g} s: a loop is endless, or the answer is "
            f"too slow for the grader. It was stopped during {where}",
            hint="Plain loops are fast enough for every test. Look at the condition that ends each "
            "loop, and for costly work inside one, such as a plot or a new SciPy distribution.",
            status=Status.TIMEOUT,
        )
    if isinstance(error, Stopped) and error.limit != "memory":
        return CheckFailed(error.limit, status=Status.TIMEOUT)
    if isinstance(error, Stopped):
        return CheckFailed(
            f"Your answer used over {settings.DEFAULT_MEMORY_MEGABYTES:,} MB of memory, which is "
            f"the grader's limit: is a loop endless? It was stopped during {where}",
            status=Status.ERROR,
        )
    return Unreadable(
        f"The test could not use what {caller.last_call} returned "
        f"({type(error).__name__}: {str(error)[:200]}).",
        hint="Compare its type and shape with those that the statement asks for.",
    )


def _stream(exercise_id: str, seed: int) -> np.random.SeedSequence:
    return np.random.SeedSequence([seed, zlib.crc32(exercise_id.encode())])


def undefined(name: str | None) -> CheckFailed:
    return CheckFailed(
        f"`{name}` is not defined. Run the first cell of the notebook and your answer cell, and "
        "keep the name that the statement gives.",
        status=Status.ERROR,
    )


@contextlib.contextmanager
def _names_defined() -> Iterator[None]:
    try:
        yield
    except NameError as error:
        raise undefined(error.name) from None


def _require_judgement(check: Check) -> None:
    if not check.n_judgements:
        raise FaultyTest("this test judged nothing, so it could not have failed")
