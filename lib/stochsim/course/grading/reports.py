"""What a run writes: its tables, a page a student, one for the class, and a summary in Markdown."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from stochsim import __version__
from stochsim.checks import Status
from stochsim.course.grading import gradebook
from stochsim.course.grading.gradebook import Grade, Result, alphabetical, counted
from stochsim.course.grading.inputs.platforms import Student
from stochsim.course.grading.inputs.students import Ignored, Submission, shown
from stochsim.course.grading.limits import Settings
from stochsim.course.notebooks import ExerciseSet

TEMPLATES = Environment(
    loader=PackageLoader("stochsim.course.grading"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


@dataclass(frozen=True)
class Run:
    """``result`` reads that of one submission, or None if the run stopped before it."""

    submissions: Sequence[Submission]
    ignored: Sequence[Ignored]
    result: Callable[[Submission], Result | None]
    sets: Sequence[ExerciseSet]
    settings: Settings
    why_not_confined: str
    out: Path


@dataclass(frozen=True)
class Row:
    """One student, without their plots. ``judged`` leaves out the files that could not be read."""

    student: Student
    page: str
    grades: list[Grade]
    judged: list[Grade]
    files: list[tuple[Submission, str]]  # with what went wrong, if anything did
    n_waiting: int

    @property
    def is_late(self) -> bool:
        return any(submission.is_late for submission, _ in self.files)


def write_results(run: Run, folder: Path) -> list[Grade]:
    """Write all but ``run.json``. Returns the grades. One student's plots are read at a time."""
    by_student = defaultdict(list)
    for submission in run.submissions:
        by_student[submission.student].append(submission)
    students = sorted(by_student, key=lambda student: alphabetical(student.name))
    (folder / "feedback").mkdir()
    rows = [
        row
        for student, page in zip(students, _page_names(s.name for s in students), strict=True)
        if (row := _write_feedback(run, student, by_student[student], page, folder))
    ]
    grades = [grade for row in rows for grade in row.grades]
    n_waiting = len(run.submissions) - sum(len(row.files) for row in rows)
    gradebook.write_grades(grades, folder / "grades.csv")
    gradebook.write_totals(grades, folder / "totals.csv")
    _write_lists(run, rows, folder)
    rates: dict[str, Counter[Status]] = defaultdict(Counter)
    for grade in (grade for row in rows for grade in counted(row.judged)):
        rates[grade.exercise][grade.status] += 1
    _render("class.html", folder / "class.html", run, rows=rows, rates=rates, n_waiting=n_waiting)
    summary = _summary(counted(grades), run.settings, n_waiting)
    (folder / "summary.md").write_text(summary, encoding="utf-8", errors="replace")
    return grades


def score(grades: Sequence[Grade]) -> str:
    """Points out of the maximum. An exercise that was handed in twice counts once."""
    grades = counted(grades)
    return f"{sum(g.points for g in grades)}/{sum(g.max_points for g in grades)}"


def _write_feedback(
    run: Run, student: Student, submissions: list[Submission], page: str, folder: Path
) -> Row | None:
    results = [(s, result) for s in submissions if (result := run.result(s))]
    if not results:
        return None
    judged = [grade for _, result in results if not result.problem for grade in result.grades]
    grades = [replace(grade, plot="") for _, result in results for grade in result.grades]
    files = [(submission, result.problem) for submission, result in results]
    plain = [replace(grade, plot="") for grade in judged]
    row = Row(student, page, grades, plain, files, len(submissions) - len(results))
    best = {grade.exercise: grade for grade in counted(judged)}
    ignored = [i for i in run.ignored if i.student == student.name and not i.is_routine]
    context = {"row": row, "best": best, "results": results, "ignored": ignored}
    _render("feedback.html", folder / page, run, **context)
    return row


def _render(template: str, path: Path, run: Run, **context: object) -> None:
    replay = "replay" if run.out.resolve().name != "replay" else "replay-again"
    page = TEMPLATES.get_template(template).render(
        run=run,
        version=__version__,
        statuses=list(Status),
        score=score,
        shown=shown,
        replay=replay,
        **context,
    )
    path.write_text(page, encoding="utf-8", errors="replace")


def _write_lists(run: Run, rows: list[Row], folder: Path) -> None:
    students = [
        (r.student.name, r.student.id, r.student.platform, "yes" if r.is_late else "", r.page)
        for r in rows
    ]
    gradebook.write_table(folder / "students.csv", "student,id,platform,late,feedback", students)
    problems = {submission: problem for row in rows for submission, problem in row.files}
    files = [(item.path, item.student, "ignored", item.reason) for item in run.ignored]
    for submission in run.submissions:
        problem = problems.get(submission)
        outcome = "waiting" if problem is None else "not graded" if problem else "graded"
        files.append((shown(submission.entry), submission.student.name, outcome, problem or ""))
    gradebook.write_table(folder / "files.csv", "path,student,outcome,reason", sorted(files))


def _summary(grades: Sequence[Grade], settings: Settings, n_waiting: int) -> str:
    lines = [f"## Score: {score(grades)}", "", f"Graded with seed {settings.seed}.", ""]
    lines += [f"**Partial results:** {n_waiting} file(s) are not graded yet.", ""] * (n_waiting > 0)
    lines += ["| Student | Notebook | Points | To mend |", "|---|---|---|---|"]
    groups = defaultdict(list)
    for grade in grades:
        groups[grade.student, grade.notebook].append(grade)
    for names, rows in groups.items():
        wrong = (g for g in rows if g.status not in (Status.PASSED, Status.NOT_ATTEMPTED))
        cells = (*names, score(rows), ", ".join(g.exercise or g.message for g in wrong))
        lines.append(f"| {' | '.join(map(_markdown_text, cells))} |")
    return "\n".join(lines) + "\n"


def _markdown_text(text: str) -> str:
    """Any sign that could be markup is written as its character reference."""
    return re.sub(r"[^\w ,/-]|_", lambda sign: f"&#{ord(sign[0])};", text)


def _page_names(students: Iterable[str]) -> list[str]:
    """File names that are safe, and distinct even where case is ignored."""
    names, taken = [], set()
    for student in students:
        base = name = re.sub(r"[^\w-]+", "_", student)[:60].strip("_-") or "student"
        number = 1
        while name.casefold() in taken or WINDOWS_DEVICE.fullmatch(name):
            number += 1
            name = f"{base}-{number}"
        taken.add(name.casefold())
        names.append(f"feedback/{name}.html")
    return names
