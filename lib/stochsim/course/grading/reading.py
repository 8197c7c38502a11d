"""Reading a submitted file: its cells, and the set that it answers."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass

from stochsim.course.grading import limits
from stochsim.course.grading.inputs.files import Entry
from stochsim.course.notebooks import TEST_HEADER, ExerciseSet, NotebookError

DEFINITION = re.compile(r"^[ \t]*def (\w+) *\(", re.MULTILINE)
NOT_NOTEBOOKS = {
    r"\A\s*\Z": "is empty",
    r"\A%PDF": "is a PDF file, not a notebook",
    r"\APK\x03\x04": "is a zip archive under the name of a notebook",
    r"\A\s*<": "is a web page, not a notebook: download the file itself",
    r"\Aversion \S+git-lfs": "is a Git LFS pointer, not the notebook that it stands for",
    r"^<<<<<<< ": "holds the markers of an unresolved Git conflict",
    r"\A\s*\{": "is truncated or damaged: it is not valid JSON",
}


@dataclass(frozen=True)
class Cell:
    """``number`` counts all the cells from 1, as JupyterLab does."""

    number: int
    kind: str
    source: str


def read_bytes(entry: Entry) -> bytes:
    """The contents of the file, if it can be read and is within the limit."""
    name, path = entry.name, entry.path
    if path is None:
        raise NotebookError(entry.problem)
    try:
        if not path.is_file():
            raise NotebookError(f"{name} is not a regular file")
        if (size := path.stat().st_size) > limits.NOTEBOOK_BYTES:
            refusal = limits.over_limit(name, size, limits.NOTEBOOK_BYTES)
            raise NotebookError(f"{refusal}: clear its outputs")
        return path.read_bytes()
    except OSError as error:  # the lecturer can mend that, and the student cannot
        raise OSError(f"{path} cannot be read: {error.strerror}") from error


def read_cells(contents: bytes, name: str) -> list[Cell]:
    """The cells of a notebook. Metadata and outputs are never looked at."""
    # A legacy code page can garble only comments and strings, on which no grade depends.
    try:
        text = contents.decode(json.detect_encoding(contents))
    except UnicodeDecodeError:
        text = contents.decode("latin-1")
    try:
        cells = json.loads(text, strict=False)["cells"]
        sources = [(str(c.get("cell_type")), "".join(c.get("source") or "")) for c in cells]
    except (ValueError, RecursionError) as error:
        causes = (cause for sign, cause in NOT_NOTEBOOKS.items() if re.search(sign, text, re.M))
        raise NotebookError(f"{name} {next(causes, 'is not a notebook')}") from error
    except (KeyError, TypeError, AttributeError) as error:
        is_old = '"worksheets"' in text
        cause = "is in the format of IPython 2: save it again in Jupyter"
        cause = cause if is_old else "is not a notebook: it has no list of cells"
        raise NotebookError(f"{name} {cause}") from error
    if (size := sum(len(source) for kind, source in sources if kind == "code")) > limits.CODE_BYTES:
        raise NotebookError(limits.over_limit(f"the code of {name}", size, limits.CODE_BYTES))
    return [
        Cell(number, kind, re.sub(r"\r\n?", "\n", s).encode(errors="replace").decode("utf-8-sig"))
        for number, (kind, s) in enumerate(sources, 1)
    ]


def identify(name: str, cells: Sequence[Cell], sets: Sequence[ExerciseSet]) -> list[ExerciseSet]:
    """The sets whose tests a notebook holds; else the one that its functions or name point to."""
    text = "\n".join(cell.source for cell in cells if cell.kind == "code")
    ids, functions = set(TEST_HEADER.findall(text)), set(DEFINITION.findall(text))

    def answered(candidate: ExerciseSet) -> bool:
        return any(e.id in ids and e.function in functions for e in candidate.exercises)

    def evidence(candidate: ExerciseSet) -> tuple[int, bool]:
        matches = sum((e.id in ids) + (e.function in functions) for e in candidate.exercises)
        return matches, candidate.name in name

    best = max(sets, key=evidence)
    if not any(evidence(best)):
        raise NotebookError(f"{name} holds none of the exercises of this course")
    return [candidate for candidate in sets if candidate is best or answered(candidate)]
