"""From one submitted notebook to one grade an exercise.

The submitted file is never run. A new notebook is made of the set-up cell, the student's code and
the course's test cells. An exercise scores only if nbval passed its test cell and the checks
recorded a pass.
"""

import re
import time
from collections.abc import Sequence
from threading import Event

from stochsim.checks import Status
from stochsim.course.grading import limits
from stochsim.course.grading.execution import GradingError, Verdict, run_notebook
from stochsim.course.grading.gradebook import Grade
from stochsim.course.grading.reading import code_cells, identify, read_bytes
from stochsim.course.grading.statements import Statement, students_statements
from stochsim.course.grading.submissions import Submission, stem
from stochsim.course.notebooks import FUNCTION_HEADER, Exercise, ExerciseSet, NotebookError

UNDEFINED = re.compile(r"""[`'](\w+)[`'] is not defined""")


def grade_submission(
    submission: Submission,
    sets: Sequence[ExerciseSet],
    settings: limits.Settings,
    cancel: Event | None = None,
) -> list[Grade]:
    """The grades of one notebook. One that cannot be read gets error rows with the cause."""
    student, name = submission.student, submission.name
    try:
        code = code_cells(read_bytes(submission), name)
        answered, statements = identify(name, code, sets), students_statements(code)
    except NotebookError as error:
        refusal = Verdict(Status.ERROR, str(error))
        grades = [
            _grade(student, s, e, refusal) for s in sets if s.name in name for e in s.exercises
        ]
        return grades or [Grade(student, stem(name), "", Status.ERROR, 0, 0, str(error))]
    grades = []
    for exercise_set in answered:
        verdicts, failures = _judge(exercise_set, statements, settings, cancel or Event())
        for exercise in exercise_set.exercises:
            verdict = verdicts[exercise.id]
            if verdict.status is not Status.PASSED:
                verdict = _explained(verdict, exercise, code, failures)
            grades.append(_grade(student, exercise_set, exercise, verdict))
    return grades


def _grade(student: str, owner: ExerciseSet, exercise: Exercise, verdict: Verdict) -> Grade:
    status, out_of = verdict.status, exercise.points
    points = out_of if status is Status.PASSED else 0
    message = verdict.message[: limits.MESSAGE_LENGTH]
    return Grade(student, owner.name, exercise.id, status, points, out_of, message, verdict.plot)


def _judge(
    exercise_set: ExerciseSet, statements: list[Statement], settings: limits.Settings, cancel: Event
) -> tuple[dict[str, Verdict], dict[Statement, Verdict]]:
    """The verdict of each exercise, and of each statement that failed.

    After a hang or a crash the run starts again without its cause, which so costs nothing else.
    """
    allowed = limits.TIMEOUTS_PER_NOTEBOOK * settings.timeout_seconds + limits.START_SECONDS
    deadline = time.monotonic() + allowed
    verdicts: dict[str, Verdict] = {}
    failures = {s: Verdict(Status.ERROR, s.error) for s in statements if s.error}
    live = [statement for statement in statements if not statement.error]
    n_early = len(live) + 1
    while pending := [e for e in exercise_set.exercises if e.id not in verdicts]:
        if time.monotonic() > deadline:
            late = Verdict(Status.TIMEOUT, f"The notebook had used up its {allowed:g} s in all.")
            return verdicts | {e.id: late for e in pending}, failures
        sources = [statement.source for statement in live]
        job = (exercise_set.setup, sources, pending, settings)
        try:
            run = run_notebook(*job, deadline=deadline, cancel=cancel)
        except GradingError:  # kernels that start together may pick the same port
            run = run_notebook(*job, deadline=deadline, cancel=cancel)
        if run.stopped and len(run.errors) < len(live):
            culprit = live[len(run.errors)]
            failures[culprit], live = run.stopped, [s for s in live if s != culprit]
            continue
        errors = dict(zip(live, run.errors, strict=False))
        failures = {s: verdict for s, verdict in failures.items() if s not in errors}
        failures |= {s: Verdict(Status.ERROR, error) for s, error in errors.items() if error}
        results = {
            exercise.id: _confirmed(run.verdicts.get(exercise.id), error)
            for exercise, error in zip(pending, run.errors[len(live) :], strict=False)
        }
        if run.stopped:
            verdicts[pending[len(results)].id] = run.stopped
        # Cells may be out of order: what used a name too early goes last, while that helps.
        early = [s for s in live if errors[s].startswith("NameError")]
        if 0 < len(early) < n_early:
            live, n_early = [s for s in live if s not in early] + early, len(early)
            results = {name: v for name, v in results.items() if v.status is Status.PASSED}
        verdicts |= results
    return verdicts, failures


def _confirmed(recorded: Verdict | None, error: str) -> Verdict:
    if recorded is None or (recorded.status is Status.PASSED and error):
        return Verdict(Status.ERROR, f"The test did not finish. {error}".strip())
    return recorded


def _explained(
    verdict: Verdict, exercise: Exercise, code: Sequence[str], failures: dict[Statement, Verdict]
) -> Verdict:
    """Say why a name is not defined, if that is what went wrong."""
    if not (missing := UNDEFINED.search(verdict.message)):
        return verdict
    name = missing[1]
    for statement, cause in failures.items():
        if re.search(rf"^(def {name}\(|{name} =)", statement.source, re.MULTILINE):
            return Verdict(cause.status, f"{name} could not be defined. {cause.message}")
    if name != exercise.function:
        return verdict
    if name in FUNCTION_HEADER.findall("\n".join(code)):
        return Verdict(Status.NOT_ATTEMPTED, "Not attempted.")
    return Verdict(Status.NOT_ATTEMPTED, f"No code cell of the notebook defines {name}.")
