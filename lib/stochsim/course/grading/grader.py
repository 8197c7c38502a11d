"""From one submitted notebook to one grade an exercise.

An exercise is judged where its test cell stands, as the student saw it. If it does not pass there,
it is judged at the end of the notebook, and then once more with the names that scratch work took
given back. Each try is made only if something that the answer depends on has changed.
"""

import builtins
import errno
import os
import shutil
import tempfile
from base64 import b64encode
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass

from stochsim.checks import CheckFailed, Status
from stochsim.checks.check import FaultyTest
from stochsim.checks.surroundings import quiet
from stochsim.checks.verdict import render_plot
from stochsim.course.grading import limits, remote
from stochsim.course.grading.causes import UNDEFINED, explained
from stochsim.course.grading.dependencies import Dependencies
from stochsim.course.grading.gradebook import Grade, Result, Skipped
from stochsim.course.grading.inputs.students import Submission
from stochsim.course.grading.reading import Cell, identify, read_bytes, read_cells
from stochsim.course.grading.session import Session
from stochsim.course.grading.statements import Statement, Step, TestCell, steps
from stochsim.course.grading.workers.nursery import MachineFault, Nursery
from stochsim.course.grading.workers.supervision import Lost, Worker
from stochsim.course.notebooks import Exercise, ExerciseSet, NotebookError

# Of several tries, the one that got furthest is reported.
PROGRESS = (Status.NOT_ATTEMPTED, Status.ERROR, Status.TIMEOUT, Status.FAILED, Status.PASSED)


@dataclass(frozen=True)
class Verdict:
    """The outcome of one try; ``plot`` is a PNG image in base 64, or empty."""

    status: Status
    message: str = ""
    plot: str = ""

    @property
    def progress(self) -> tuple[bool, int]:
        return not UNDEFINED.search(self.message), PROGRESS.index(self.status)


def grade_submission(
    submission: Submission, sets: Sequence[ExerciseSet], settings: limits.Settings, nursery: Nursery
) -> Result:
    """The grades of one notebook. One that cannot be read gets error rows with the cause."""
    try:
        cells = read_cells(read_bytes(submission.entry), submission.name)
        answered, found = identify(submission.name, cells, sets), steps(cells)
    except NotebookError as error:
        return unreadable(submission, sets, str(error))
    grades, failures = [], dict[Statement, str]()
    for exercise_set in answered:
        marking = _Marking(exercise_set, found, settings, nursery)
        with closing(marking.session):
            verdicts = marking.run()
        failures |= marking.session.failures
        for exercise in exercise_set.exercises:
            verdict = verdicts[exercise.id]
            status, message = explained(
                verdict.status, verdict.message, exercise.function, cells, marking.session.failures
            )
            points = exercise.points if status is Status.PASSED else 0
            row = submission.student.name, exercise_set.name, exercise.id, status, points
            grades.append(
                Grade(*row, exercise.points, message[: limits.MESSAGE_LENGTH], verdict.plot)
            )
    skipped = [
        Skipped(s.cell, s.line, s.text[:200], failures[s][:300])
        for s in sorted(failures, key=lambda s: (s.cell, s.line))
    ]
    return Result(grades, skipped[: limits.SKIPPED_LISTED], len(skipped))


def unreadable(submission: Submission, sets: Sequence[ExerciseSet], problem: str) -> Result:
    student, entry = submission.student.name, submission.entry
    grades = [
        Grade(student, s.name, e.id, Status.ERROR, 0, e.points, problem)
        for s in sets
        if s.name in submission.name
        for e in s.exercises
    ]
    return Result(
        grades or [Grade(student, entry.stem, "", Status.ERROR, 0, 0, problem)], problem=problem
    )


class _Marking:
    """One set, in one notebook."""

    def __init__(
        self,
        exercise_set: ExerciseSet,
        found: list[Step],
        settings: limits.Settings,
        nursery: Nursery,
    ) -> None:
        self._set, self._settings, self._is_confined = exercise_set, settings, bool(nursery.plan)
        self._exercises = {exercise.id: exercise for exercise in exercise_set.exercises}
        self._steps = self._with_missing_tests(found)
        self._setup = [
            s for s in steps([Cell(0, "code", exercise_set.setup)]) if isinstance(s, Statement)
        ]
        self._dependencies = Dependencies([s for s in found if isinstance(s, Statement)])
        names = [exercise.function for exercise in exercise_set.exercises]
        names += [s.function for s in found if isinstance(s, TestCell) and s.function]
        self.session = Session(nursery, settings, self._setup, self._dependencies.of(names)[1])
        self._verdicts: dict[str, Verdict] = {}
        self._tried: set[tuple[str, str, tuple[Statement, ...]]] = set()

    def run(self) -> dict[str, Verdict]:
        put_off = self._in_order()
        # Cells may be out of order: what used a name too early is tried again, while that helps.
        failures, helped = self.session.failures, True
        while helped:
            early = [s for s, error in failures.items() if error.startswith("NameError")]
            helped = sum(map(self.session.run, early)) > 0
        for statement in put_off:
            self.session.run(statement)
        for exercise in self._exercises.values():
            self._try(exercise, exercise.function)
        for exercise in self._exercises.values():
            if self._verdicts[exercise.id].status is not Status.PASSED and (
                taken := self._taken_names(exercise.function)
            ):
                self.session.restore(taken)
                self._try(exercise, exercise.function, again=True)
        return self._verdicts

    def _with_missing_tests(self, found: list[Step]) -> list[Step]:
        """Each exercise is also tried after the last cell that defines its function."""
        present = {step.exercise for step in found if isinstance(step, TestCell)}
        statements = [step for step in found if isinstance(step, Statement)]
        cell_of = {name: s.cell for s in statements if s.kind == "function" for name in s.binds}
        last_of = {statement.cell: statement for statement in statements}
        result = list(found)
        for exercise in self._exercises.values():
            if exercise.id not in present and exercise.function in cell_of:
                place = result.index(last_of[cell_of[exercise.function]])
                result.insert(place + 1, TestCell(exercise.id))
        return result

    def _in_order(self) -> list[Statement]:
        """Run the notebook from top to bottom. Returns the definitions that were put off.

        Jupyter leaves a cell at its first error, which is one way to disable an old attempt. But
        the error may be the grader's alone, so what follows it is still tried, at the end.
        """
        put_off, bound, broken_cell = [], set[str](), None
        for step in self._steps:
            if isinstance(step, TestCell):
                if exercise := self._exercises.get(step.exercise):
                    self._try(exercise, step.function or exercise.function)
            elif step.cell == broken_cell and step.kind == "function" and step.binds & bound:
                put_off.append(step)
            elif self.session.run(step):
                bound |= step.binds
                # The student ran this helper, then went back up to the test.
                for name, verdict in list(self._verdicts.items()):
                    if (missing := UNDEFINED.search(verdict.message)) and missing[1] in step.binds:
                        self._try(self._exercises[name], self._exercises[name].function)
            elif step.kind == "other" and step.code:
                broken_cell = step.cell
        return put_off

    def _taken_names(self, function: str) -> set[str]:
        """Those of the answer's names that an assignment took from a definition or a built-in."""
        defined, taken = set(dir(builtins)), set[str]()
        for statement in [*self._setup, *self.session.done]:
            if statement.kind == "other":
                taken |= statement.binds & defined
            else:
                defined, taken = defined | statement.binds, taken - statement.binds
        return taken & self._dependencies.of([function])[0]

    def _try(self, exercise: Exercise, name: str, *, again: bool = False) -> None:
        earlier = self._verdicts.get(exercise.id)
        if earlier and earlier.status is Status.PASSED:
            return
        needed = self._dependencies.of([name])[1]
        state = exercise.id, name, tuple(s for s in self.session.done if s in needed)
        if state in self._tried and not again:
            return
        self._tried.add(state)
        verdict = self._judge(exercise, name)
        if not earlier or verdict.progress > earlier.progress or not earlier.progress[0]:
            self._verdicts[exercise.id] = verdict

    def _judge(self, exercise: Exercise, name: str) -> Verdict:
        session, seconds = self.session, self._settings.timeout_seconds
        if session.is_out_of_time:
            spent = f"The notebook had used up its {session.seconds_allowed:g} s in all."
            return Verdict(Status.TIMEOUT, spent)

        def examine(worker: Worker) -> str:
            remote.examine(worker, self._set.setup, exercise, name, self._settings.seed)
            return ""

        try:
            session.attempt(examine, seconds)
        except CheckFailed as failure:
            self._require_disk(str(failure))
            return Verdict(failure.status, str(failure), _plot(failure))
        except Lost as lost:
            if lost.how == "endless":
                return Verdict(Status.TIMEOUT, lost.where)
            if lost.how == "time":
                message = (
                    f"No result within {seconds:g} s: a loop is endless, or the answer is too slow."
                )
                return Verdict(Status.TIMEOUT, message + lost.where)
            told = session.describe(lost, seconds)
            return Verdict(Status.ERROR, f"I{told[1:]}.{lost.where}")
        except FaultyTest as fault:
            raise FaultyTest(f"the test of {exercise.id} is faulty: {fault}") from None
        return Verdict(Status.PASSED)

    def _require_disk(self, message: str) -> None:
        """A confined worker has a disk of its own. Any other shares the machine's."""
        errors = [message, *self.session.failures.values()]
        if not self._is_confined and any(os.strerror(errno.ENOSPC) in text for text in errors):
            self.session.close()  # which removes the student's own files
            if shutil.disk_usage(folder := tempfile.gettempdir()).free < limits.DISK_BYTES:
                raise MachineFault(f"the disk that holds {folder} is full")


def _plot(failure: CheckFailed) -> str:
    """A plot is only an aid, so values that cannot be drawn cost nothing more."""
    try:
        with quiet():
            return b64encode(render_plot(failure.plot)).decode() if failure.plot else ""
    except (ValueError, ArithmeticError, IndexError):
        return ""
