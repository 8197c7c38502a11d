"""The grade files."""

import csv
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from stochsim.checks.verdict import Status

COLUMNS = ("student", "notebook", "exercise", "status", "points", "max_points", "message")
UNACCENTED = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "æ": "ae", "œ": "oe", "ı": "i"})


@dataclass(frozen=True)
class Grade:
    """One row of ``grades.csv``, and the plot that goes with its message, as base 64 PNG."""

    student: str
    notebook: str
    exercise: str
    status: Status
    points: int
    max_points: int
    message: str
    plot: str = ""


@dataclass(frozen=True)
class Skipped:
    """A statement of the student's that did not run, by its place in the notebook."""

    cell: int
    line: int
    text: str
    error: str


@dataclass(frozen=True)
class Result:
    """What came of one file. With a ``problem``, it could not be graded."""

    grades: list[Grade]
    skipped: list[Skipped] = field(default_factory=list)
    n_skipped: int = 0
    problem: str = ""


def alphabetical(name: str) -> tuple[list[tuple[int, str]], str]:
    """A key that sorts as a person does: without regard to case or accents, and 9 before 10."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    plain = "".join(letters).casefold().translate(UNACCENTED)
    words = re.findall(r"[0-9]+|[^\W0-9_]+", plain)
    return [(0, word.zfill(30)) if word.isdigit() else (1, word) for word in words], name


def counted(grades: Iterable[Grade]) -> list[Grade]:
    """One grade a student and exercise: the best, if the exercise was handed in twice."""
    best: dict[tuple[str, str, str], Grade] = {}
    for grade in grades:
        key = (grade.student, grade.notebook, grade.exercise)
        best[key] = max(
            best.get(key, grade),
            grade,
            key=lambda g: (g.points, g.status is not Status.NOT_ATTEMPTED, bool(g.plot)),
        )
    return list(best.values())


def totals(grades: Iterable[Grade]) -> dict[str, dict[str, int]]:
    """Points by student, then by notebook."""
    table: dict[str, dict[str, int]] = defaultdict(dict)
    for grade in counted(grades):
        row = table[grade.student]
        if grade.exercise:  # an unrecognised file gives its student a row, but no column
            row[grade.notebook] = row.get(grade.notebook, 0) + grade.points
    return dict(table)


def lowest_percentage(grades: Iterable[Grade]) -> float:
    """The score of the weakest student, out of what they handed in."""
    points: dict[str, int] = defaultdict(int)
    out_of: dict[str, int] = defaultdict(int)
    for grade in counted(grades):
        points[grade.student] += grade.points
        out_of[grade.student] += grade.max_points
    return min(100 * points[student] / max(out_of[student], 1) for student in points)


def write_grades(grades: Iterable[Grade], path: Path) -> None:
    """Write ``grades.csv``: a row an exercise."""
    _write(path, [COLUMNS, *([getattr(grade, name) for name in COLUMNS] for grade in grades)])


def write_totals(grades: Iterable[Grade], path: Path) -> None:
    """Write ``totals.csv``: a row a student, a column a notebook, empty if not handed in."""
    table = totals(grades)
    notebooks = sorted({notebook for row in table.values() for notebook in row})
    names = sorted(table, key=alphabetical)
    rows = [[name, *(table[name].get(n, "") for n in notebooks)] for name in names]
    _write(path, [["student", *notebooks], *rows])


def write_table(path: Path, header: str, rows: Iterable[Sequence[object]]) -> None:
    _write(path, [header.split(","), *rows])


def _write(path: Path, rows: Iterable[Sequence[object]]) -> None:
    with open(path, "w", encoding="utf-8", errors="replace", newline="") as file:
        csv.writer(file).writerows([_as_text(cell) for cell in row] for row in rows)


def _as_text(cell: object) -> object:
    """Keep a row on one line, and stop a spreadsheet from reading a cell as a formula."""
    if not isinstance(cell, str):
        return cell
    text = " ".join("".join(c if c.isprintable() else " " for c in cell).split())
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
