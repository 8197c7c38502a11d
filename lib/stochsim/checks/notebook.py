"""What the cells of an exercise notebook call, and what the student sees."""

import ast
import os
import time
from dataclasses import dataclass
from typing import Any

from stochsim.checks import registry, settings
from stochsim.checks.calling import Call
from stochsim.checks.runner import Interrupted, judge, undefined
from stochsim.checks.surroundings import quiet
from stochsim.checks.verdict import CheckFailed, Status, show_plot

SLOW_SHARE = 1 / 3  # of the time limit. nbgrader allows half, and another machine may be slower


@dataclass(frozen=True)
class _Outcome:
    status: Status
    answer: Any = None
    name: str = ""  # the variable that held the answer
    call: Call | None = None


_outcomes: dict[str, _Outcome] = {}


def verify(exercise_id: str, function: Any) -> None:
    """Judge an answer to one of the course's exercises, and show the verdict.

    In Jupyter a refusal is shown as the cell's error, which fails it under nbval and nbgrader,
    and *Run All* goes on to the next cell. Elsewhere `CheckFailed` is raised.
    """
    __tracebackhide__ = True
    _verify(exercise_id, function, "")


def _verify(exercise_id: str, function: Any, name: str) -> None:
    __tracebackhide__ = True
    seed, seconds, start = settings.current_seed(), settings.current_timeout(), time.monotonic()
    if settings.is_overruled(settings.SEED_VARIABLE):
        print(f"{settings.SEED_VARIABLE} was fixed when this kernel started: yours is not used.")
    try:
        judge(exercise_id, function, seed, seconds=seconds)
    except CheckFailed as failure:
        _outcomes[exercise_id] = _Outcome(failure.status, function, name, failure.call)
        refusal = failure
    else:
        _outcomes[exercise_id] = _Outcome(Status.PASSED, function, name)
        print(f"✓ {exercise_id}: passed")
        if (elapsed := time.monotonic() - start) > SLOW_SHARE * seconds:
            print(
                f"But it is slow: it took {elapsed:.0f} s, and the grader stops a test after "
                f"{seconds:g} s. Make it faster, or it may get no points on a slower machine."
            )
        return
    _refuse(refusal)


def _refuse(failure: CheckFailed) -> None:
    __tracebackhide__ = True
    shell = settings.current_shell()
    if failure.plot:
        with quiet():
            show_plot(failure.plot)
    if shell is None or isinstance(failure, Interrupted) or settings.RAISE_VARIABLE in os.environ:
        raise failure.with_traceback(None)
    try:
        raise failure.with_traceback(None)
    except CheckFailed:
        shell.showtraceback()


def failed_arguments(exercise_id: str) -> tuple[Any, ...]:
    """The arguments of the call that the latest verdict on an exercise was about.

    ``answer(*failed_arguments(exercise_id))`` repeats that call, with the same random numbers.
    """
    outcome = _outcomes.get(registry.definition(exercise_id).id)
    if outcome is None or outcome.call is None:
        raise LookupError(
            f"the latest test of {exercise_id} did not fail at a call, or has not run"
        )
    with quiet():
        return outcome.call.arguments()


def score(prefix: str = "") -> None:
    """Print the points so far, over the exercises whose ids start with ``prefix``."""
    tests = registry.definitions(prefix)
    if not tests:
        raise ValueError(f"no exercise has an id that starts with {prefix!r}")
    width, total = max(len(test.id) for test in tests), 0
    for number, test in enumerate(tests, 1):
        state = _state(_outcomes.get(test.id))
        points = test.points if state == Status.PASSED else 0
        total += points
        print(f"{number:2}. {test.id:{width}}  {points}/{test.points}  {state}")
    print(f"Points so far: {total} of {sum(test.points for test in tests)}")


def _state(outcome: _Outcome | None) -> str:
    if outcome is None:
        return "test not run"
    if outcome.name:
        now = settings.current_shell().user_ns.get(outcome.name)
        codes = [getattr(answer, "__code__", None) for answer in (now, outcome.answer)]
        if callable(now) and codes[0] != codes[1]:
            return "changed since its test ran"
    return outcome.status.replace("_", " ")


def start() -> None:
    """Prepare a notebook: from now on, no variable of the student's can break a test cell.

    A test cell then gets its verdict even if its function is not defined, or if the name
    ``checks`` has been given to something else.
    """
    shell = settings.current_shell()
    if shell and not any(isinstance(t, _Rerouting) for t in shell.ast_transformers):
        shell.ast_transformers.append(_Rerouting())


def verify_by_name(exercise_id: str, name: str) -> None:
    """What a test cell runs after `start`."""
    variables = settings.current_shell().user_ns
    if name in variables:
        _verify(exercise_id, variables[name], name)
    else:
        failure = undefined(name)
        failure.exercise_id = registry.definition(exercise_id).id
        _outcomes[exercise_id] = _Outcome(failure.status)
        _refuse(failure)


class _Rerouting(ast.NodeTransformer):
    """Makes the course's own calls, at the top level of a cell, look up no variable."""

    def visit_Module(self, node: ast.Module) -> ast.Module:
        for line in node.body:
            match line:
                case ast.Expr(ast.Call(ast.Attribute(ast.Name("checks"), name), args, []) as call):
                    match name, args:
                        case "verify", [ast.Constant() as exercise_id, ast.Name(function)]:
                            name, call.args = (
                                "verify_by_name",
                                [exercise_id, ast.Constant(function)],
                            )
                        case "score", _:
                            pass
                        case _:
                            continue
                    text = f"__import__({__name__!r}, fromlist=['_']).{name}"
                    call.func = ast.parse(text, mode="eval").body
                    for part in ast.walk(call.func):
                        ast.copy_location(part, call)
        return ast.fix_missing_locations(node)
