"""Grading a class, and writing its results even if the run is cut short."""

import contextlib
import hashlib
import json
import shutil
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import asdict
from itertools import count
from pathlib import Path

from tqdm import tqdm

from stochsim import __version__
from stochsim.course.grading import limits
from stochsim.course.grading.gradebook import Grade, Result
from stochsim.course.grading.inputs.files import JOURNAL, RESULTS, SHELF
from stochsim.course.grading.inputs.students import Ignored, Submission, shown
from stochsim.course.grading.journal import Journal
from stochsim.course.grading.judges import grade_all
from stochsim.course.grading.reading import read_bytes
from stochsim.course.grading.reports import Run, score, write_results
from stochsim.course.grading.workers.nursery import MachineFault, Nursery
from stochsim.course.notebooks import ExerciseSet, NotebookError
from stochsim.course.source import PACKAGE

RUN_FORMAT = 1
TRIES = 3  # in a row with no notebook graded, before a fault of the machine stops the run

OpenNursery = Callable[[], contextlib.AbstractContextManager[Nursery]]


def say(line: str) -> None:
    """Print a line that may hold a student's text. A closed terminal stops nothing."""
    with contextlib.suppress(OSError):
        tqdm.write("".join(sign if sign.isprintable() else " " for sign in line))
        sys.stdout.flush()


def grade_class(
    submissions: Sequence[Submission],
    ignored: Sequence[Ignored],
    sets: Sequence[ExerciseSet],
    settings: limits.Settings,
    out: Path,
    *,
    jobs: int,
    open_nursery: OpenNursery,
) -> list[Grade]:
    """Grade all, and write the results in ``out``. Returns the grades, without their plots."""
    digests = [_digest(submission) for submission in submissions]
    course = _sha256(repr((__version__, _tests_digest(), settings, sets)).encode())
    keys = [
        _sha256(repr((course, s.student, s.entry.parts, s.entry.problem, digest)).encode())
        for s, digest in zip(submissions, digests, strict=True)
    ]
    reasons: list[str] = []
    with open(out / JOURNAL, "a+b") as file:
        journal = Journal(file)
        if n_done := sum(key in journal for key in keys):
            say(f"Going on from an interrupted run, which had graded {n_done} notebook(s).")
        try:
            pending = dict(zip(keys, submissions, strict=True))
            _grade(pending, journal, sets, settings, jobs, open_nursery, reasons)
        finally:
            done = {s: key for s, key in zip(submissions, keys, strict=True) if key in journal}
            record = {"format": RUN_FORMAT, "version": __version__, **asdict(settings)}
            record["confined"] = not reasons
            record["sandbox"] = f"none: {reasons[0]}" if reasons else "bubblewrap"
            record["files"] = [
                {"student": s.student.name, "file": s.name, "sha256": digest, "graded": s in done}
                for s, digest in zip(submissions, digests, strict=True)
            ]
            if done:
                read = lambda s: journal[done[s]] if s in done else None  # noqa: E731
                run = Run(submissions, ignored, read, sets, settings, "".join(reasons[:1]), out)
                grades = _publish(run, record, out)
    (out / JOURNAL).unlink()  # so that the same command again is a true replay
    return grades


def _grade(
    submissions: dict[str, Submission],
    journal: Journal,
    sets: Sequence[ExerciseSet],
    settings: limits.Settings,
    jobs: int,
    open_nursery: OpenNursery,
    reasons: list[str],
) -> None:
    """Fill the journal. ``reasons`` gets why the students' code was not confined, if it was not."""
    n_done, tries = sum(key in journal for key in submissions), 0
    with tqdm(total=len(submissions), initial=n_done, unit="notebook", disable=None) as bar:
        while True:
            pending = {key: s for key, s in submissions.items() if key not in journal}
            try:
                with open_nursery() as nursery:
                    if nursery.reason and not reasons:
                        reasons.append(nursery.reason)
                        say(f"Students' code is not confined, and has your rights: {reasons[0]}.")
                    results = grade_all(pending, sets, settings, nursery, jobs)
                    with contextlib.closing(results):
                        for key, result in results:
                            journal[key], n_done, tries = result, n_done + 1, 0
                            say(f"[{n_done}/{len(submissions)}] {_line(pending[key], result)}")
                            bar.update()
                return
            except MachineFault:
                if (tries := tries + 1) == TRIES:
                    raise


def _publish(run: Run, record: dict[str, object], out: Path) -> list[Grade]:
    """All is written before anything is moved, so a full disk leaves the earlier results alone."""
    staging = Path(tempfile.mkdtemp(prefix=".writing-", dir=out))
    try:
        grades = write_results(run, staging)
        (staging / "run.json").write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")
        if earlier := [out / name for name in RESULTS if (out / name).exists()]:
            shelf = next(path for n in count(1) if not (path := out / SHELF / str(n)).exists())
            shelf.mkdir(parents=True)
            for path in earlier:
                path.rename(shelf / path.name)
            say(f"The earlier results were moved to {shelf}")
        for path in list(staging.iterdir()):
            path.rename(out / path.name)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    return grades


def _line(submission: Submission, result: Result) -> str:
    sets = dict.fromkeys(grade.notebook for grade in result.grades)
    scores = (f"{n}  {score([g for g in result.grades if g.notebook == n])}" for n in sets)
    told = f"{shown(submission.entry)}  not graded: {result.problem}"
    return f"{submission.student.name}  {told if result.problem else ', '.join(scores)}"


def _digest(submission: Submission) -> str | None:
    try:
        return _sha256(read_bytes(submission.entry))
    except NotebookError:
        return None


def _tests_digest() -> str:
    return _sha256(b"".join(p.read_bytes() for p in sorted((PACKAGE / "checks").rglob("*.py"))))


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
