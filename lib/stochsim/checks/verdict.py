"""The outcome of an exercise, and how the student sees it."""

from collections.abc import Callable
from enum import StrEnum
from typing import Any

from stochsim.checks.settings import current_shell


class Status(StrEnum):
    """The values of the ``status`` column of ``grades.csv``."""

    PASSED = "passed"
    FAILED = "failed"
    NOT_ATTEMPTED = "not_attempted"
    ERROR = "error"
    TIMEOUT = "timeout"


class CheckFailed(AssertionError):
    """An answer was refused.

    Parameters
    ----------
    message : str
        What was seen and what was expected.
    cause : str, optional
        A mistake that the output matches.
    hint : str, optional
        A general reminder, shown if there is no cause.
    status : Status
        Whether the answer was wrong, absent, or raised an error.
    plot : callable, optional
        Draws the evidence on the Matplotlib axes it is given.
    """

    def __init__(
        self,
        message: str,
        cause: str | None = None,
        *,
        hint: str | None = None,
        status: Status = Status.FAILED,
        plot: Callable[[Any], None] | None = None,
    ) -> None:
        advice = f"\nLikely cause: {cause}" if cause else f"\nReminder: {hint}" if hint else ""
        super().__init__(message + advice)
        self.cause, self.status, self.plot = cause, status, plot
        self.exercise_id = ""
        self.call: Any = None  # kept, so that the student can repeat it
        self._message, self._advice = message, advice

    def name_call(self, call: str) -> None:
        """Say which call the message is about, unless it does already."""
        if call not in self._message:
            self.args = (f"{self._message}\nThe call: {call}{self._advice}",)

    def _render_traceback_(self) -> list[str]:
        """IPython shows these lines in place of a traceback through the checks."""
        lines = [f"✗ {self.exercise_id}: {self.status.replace('_', ' ')}", str(self)]
        if self.call and self.status is not Status.NOT_ATTEMPTED:
            lines.append(f'Its arguments: checks.failed_arguments("{self.exercise_id}")')
        return lines


def show_plot(plot: Callable[[Any], None]) -> None:
    """Display the evidence in a notebook, leaving the student's own figures and style alone."""
    if current_shell() is None:
        return
    from IPython.display import Image, display

    display(Image(render_plot(plot), width=520, alt="Your output beside what was expected"))


def render_plot(plot: Callable[[Any], None]) -> bytes:
    """The evidence as a PNG image."""
    from io import BytesIO

    from matplotlib import rc_context
    from matplotlib.figure import Figure

    from stochsim.plots import STYLE

    with rc_context(STYLE):
        figure, image = Figure(figsize=(5.2, 2.6)), BytesIO()
        plot(figure.subplots())
        figure.savefig(image, format="png")
    return image.getvalue()
