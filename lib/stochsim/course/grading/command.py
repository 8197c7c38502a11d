"""``stochsim grade``, from its paths to its last line."""

import ast
import contextlib
import signal
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from stochsim.checks.check import FaultyTest
from stochsim.course.grading import limits
from stochsim.course.grading.batch import grade_class, say
from stochsim.course.grading.gradebook import Grade
from stochsim.course.grading.inputs.students import Ignored, find_submissions
from stochsim.course.grading.journal import locked
from stochsim.course.grading.judges import STOP_SIGNALS
from stochsim.course.grading.workers.nursery import MachineFault, open_nursery
from stochsim.course.notebooks import ExerciseSet, course_sets
from stochsim.course.source import course_root

NAMES_SHOWN = 4
SPARE_MEGABYTES = 1500  # of address space, for the libraries themselves


def grade(
    paths: Sequence[Path],
    out: Path,
    settings: limits.Settings,
    *,
    jobs: int,
    sandbox: str,
    student: str | None,
    depth: int | None,
) -> list[Grade]:
    """Raises `ValueError` or `OSError` for what the lecturer must mend, the machine included."""
    _require_room(settings)
    sets = course_sets()
    with _stopped_by_signals(), tempfile.TemporaryDirectory(prefix="stochsim-") as scratch:
        found, ignored = find_submissions(
            paths, sets, scratch=Path(scratch), out=out, student=student, depth=depth
        )
        _list(ignored)
        hidden = [*paths, out, Path(scratch), course_root() / "solutions"]
        nursery = partial(open_nursery, sandbox, hidden, setup_modules(sets))
        try:
            with locked(out):
                grades = grade_class(
                    found, ignored, sets, settings, out, jobs=jobs, open_nursery=nursery
                )
        except (MachineFault, FaultyTest) as fault:
            raise OSError(
                f"{fault}. No student was given a zero for it; once it is mended, the same "
                "command goes on from where it stopped."
            ) from None
    copies = Counter((g.student, g.notebook, g.exercise) for g in grades if g.exercise)
    for name, notebook in sorted({key[:2] for key, n in copies.items() if n > 1}):
        say(f"{name!r} has several copies of {notebook}: each exercise counts at its best.")
    n_students = len({submission.student for submission in found})
    say(f"Graded {n_students} student(s) with seed {settings.seed}. Open {out / 'class.html'}")
    return grades


def _list(ignored: Sequence[Ignored]) -> None:
    by_student = defaultdict(list)
    for item in ignored:
        if not item.is_routine:
            by_student[item.student, item.reason].append(item.path)
    for (_, reason), paths in by_student.items():
        more = f" and {len(paths) - NAMES_SHOWN} more" if len(paths) > NAMES_SHOWN else ""
        say(f"Ignored {', '.join(map(repr, paths[:NAMES_SHOWN]))}{more}: {reason}.")


def setup_modules(sets: Sequence[ExerciseSet]) -> list[str]:
    """The modules of the set-up cells."""
    names = set()
    for node in (node for found in sets for node in ast.parse(found.setup).body):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
    return sorted(names)


def _require_room(settings: limits.Settings) -> None:
    """Under ``ulimit``, a right answer could fail for want of what ``--memory`` promises it."""
    if sys.platform == "win32":
        return
    import resource

    needed = settings.memory_megabytes + SPARE_MEGABYTES
    for kind, flag in ((resource.RLIMIT_AS, "-v"), (resource.RLIMIT_DATA, "-d")):
        most = resource.getrlimit(kind)[0]
        if most != resource.RLIM_INFINITY and most < needed * limits.MEGABYTE:
            raise OSError(
                f"ulimit {flag} allows {most // limits.MEGABYTE:,} MB, and grading with --memory "
                f"{settings.memory_megabytes} needs {needed:,}: raise the one or lower the other"
            )


@contextlib.contextmanager
def _stopped_by_signals() -> Iterator[None]:
    """A cancelled CI job and a closed terminal keep their grades, as Ctrl-C does."""
    handlers = {n: signal.getsignal(n) for n in STOP_SIGNALS}

    def stop(*_: object) -> None:
        for number in handlers:  # a second one must not cut short the writing of the results
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number, handler in handlers.items():
        if handler != signal.SIG_IGN:  # as under nohup
            signal.signal(number, stop)
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
