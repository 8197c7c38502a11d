"""The format of an exercise set.

A set is a notebook: an introduction, one set-up cell, then three cells an exercise (statement,
answer, test), and a last cell that counts the points. Answer and test cells carry nbgrader's
metadata, and the ``grade_id`` of the test cell is the permanent id of the exercise. A test cell
calls ``checks.verify``, or holds its own test under ``@checks.exercise``.
"""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stochsim.course.source import course_root

TEST_HEADER = re.compile(r"""^(?:@checks\.exercise|checks\.verify)\(\s*["']([^"']*)["']""", re.M)
VERIFY_CALL = re.compile(r"^checks\.verify\(", re.MULTILINE)
SCORE_CALL = re.compile(r"^checks\.score\(", re.MULTILINE)
HEADING = re.compile(r"#+ +(.*?)(?: \(\d+ points?\))? *$", re.MULTILINE)
FUNCTION_HEADER = re.compile(r"^def (\w+)\(", re.MULTILINE)


class NotebookError(ValueError):
    """A notebook cannot be read, or does not have the form it should."""


@dataclass(frozen=True)
class Exercise:
    """One graded exercise; ``function`` is the name that its answer must define."""

    id: str
    points: int
    function: str
    answer: str
    test: str
    title: str = ""


@dataclass(frozen=True)
class ExerciseSet:
    """The exercises of one chapter, and the code that must run before them."""

    name: str
    setup: str
    exercises: tuple[Exercise, ...]
    title: str = ""

    @property
    def points(self) -> int:
        return sum(exercise.points for exercise in self.exercises)


def read_notebook(path: Path) -> Any:
    """One of the course's own notebooks, which must be valid."""
    import nbformat  # its validator is slow to import, and the grader does without

    try:
        notebook = nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4)
        nbformat.validate(notebook)
    except (OSError, ValueError, AttributeError, nbformat.ValidationError) as error:
        raise NotebookError(f"{path} is not a valid notebook: {str(error)[:200]}") from error
    return notebook


def _cells(path: Path) -> list[tuple[str, str, dict[str, Any]]]:
    """The type, the text and nbgrader's metadata of each."""
    try:
        return [
            (cell["cell_type"], "".join(cell["source"]), dict(cell["metadata"].get("nbgrader", {})))
            for cell in json.loads(path.read_bytes())["cells"]
        ]
    except (OSError, ValueError, AttributeError, KeyError, TypeError) as error:
        raise NotebookError(f"{path} is not a valid notebook: {str(error)[:200]}") from error


def load_set(path: Path) -> ExerciseSet:
    """The exercise set in a notebook of ``solutions/`` or ``exercises/``."""
    setup: list[str] = []
    exercises: list[Exercise] = []
    answer, headings = None, list[str]()
    for kind, source, marks in _cells(path):
        if marks.get("solution"):
            if answer is not None:
                raise NotebookError(f"{path}: two answer cells have no test cell between them")
            answer = source
        elif marks.get("grade"):
            exercises.append(_exercise(path, answer, source, marks, "".join(headings[1:][-1:])))
            answer = None
        elif kind == "code":
            setup += [] if SCORE_CALL.search(source) else [source]
        elif heading := HEADING.match(source):
            headings.append(heading[1])
    ids = [exercise.id for exercise in exercises]
    if not ids or answer is not None:
        raise NotebookError(f"{path}: a test cell is missing")
    if len(set(ids)) < len(ids) or len({e.function for e in exercises}) < len(ids):
        raise NotebookError(f"{path}: two exercises share an id or a function name")
    return ExerciseSet(path.stem, "\n\n".join(setup), tuple(exercises), "".join(headings[:1]))


def _exercise(
    path: Path, answer: str | None, test: str, marks: dict[str, Any], title: str
) -> Exercise:
    name, points = marks.get("grade_id"), marks.get("points")
    functions = FUNCTION_HEADER.findall(answer or "")
    if answer is None or len(functions) != 1:
        raise NotebookError(f"{path}: {name} must follow an answer cell that defines one function")
    if TEST_HEADER.findall(test) != [name]:
        raise NotebookError(
            f'{path}: the test of {name} must be checks.verify("{name}", {functions[0]}), or '
            f'a function under @checks.exercise("{name}")'
        )
    if not isinstance(points, int) or points < 1:
        raise NotebookError(f"{path}: {name} must be worth a whole number of points")
    return Exercise(str(name), points, functions[0], answer, test, title)


def course_sets() -> list[ExerciseSet]:
    """The sets that the package was built with, or those of the checkout it is run from."""
    return [load_set(path) for path in sorted(course_root().glob("exercises/*.ipynb"))]
