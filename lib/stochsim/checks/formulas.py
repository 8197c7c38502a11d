"""Holding an answer with no randomness to a reference, over many inputs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from stochsim.checks.calling import Batch, Caller, copies
from stochsim.checks.describing import size_of
from stochsim.checks.returns import as_parts, first_difference
from stochsim.checks.verdict import CheckFailed

Inputs = Sequence[tuple[Any, ...]]


@dataclass(frozen=True)
class Comparison:
    """How results are compared. ``parts`` names the members of a returned tuple."""

    parts: Sequence[str]
    rtol: float
    atol: float | None

    def difference(self, value: Any, expected: Any, subject: object = "") -> str | None:
        """The words that follow the call in a refusal, or ``None`` if the two agree."""
        if not self.parts:
            found = first_difference(value, expected, self.rtol, self.atol)
            return found and f" {found}"
        values = as_parts(value, subject, len(self.parts))
        for what, got, wanted in zip(self.parts, values, expected, strict=True):
            if found := first_difference(got, wanted, self.rtol, self.atol):
                return f", for {what}, {found}"
        return None


def compare(
    caller: Caller,
    answer: Any,
    reference: Callable[..., Any],
    inputs: Inputs,
    comparison: Comparison,
    mistakes: Mapping[str, Callable[..., Any]],
    hint: str | None,
) -> None:
    """Refuse at the smallest input on which the answer and the reference differ."""
    inputs = sorted(inputs, key=size_of)
    for args in inputs:
        (value,) = caller.answer(answer, Batch([args])).results
        call = caller.call
        if found := comparison.difference(value, reference(*copies(args)), call):
            ordered = [args, *(other for other in inputs if other is not args)]
            cause = _matching_mistake(caller, answer, ordered, comparison, mistakes)
            caller.call = call
            raise CheckFailed(f"{call}{found}.", cause, hint=hint)


def _matching_mistake(
    caller: Caller,
    answer: Any,
    inputs: Inputs,
    comparison: Comparison,
    mistakes: Mapping[str, Callable[..., Any]],
) -> str | None:
    """The mistake that gives the answer's result on the first input, and wherever both give one."""
    suspects = dict(mistakes)
    for args in inputs:
        if not suspects:
            break
        try:
            (value,) = caller.answer(answer, Batch([args])).results
        except CheckFailed:
            continue
        for cause, mistake in list(suspects.items()):
            try:
                fits = not comparison.difference(value, mistake(*copies(args)))
            except (ArithmeticError, ValueError, IndexError, CheckFailed):
                fits = args is not inputs[0]
            if not fits:
                del suspects[cause]
    return next(iter(suspects), None)
