"""Making the students' notebooks from the solutions."""

import hashlib
import re
import shutil
from dataclasses import dataclass, field
from pathlib import Path

import nbformat

from stochsim.course.handout.links import for_jupyterlab
from stochsim.course.notebooks import NotebookError, load_set, read_notebook

SOLUTION = re.compile(
    r"^([ \t]*)### BEGIN SOLUTION[ \t]*\n.*?^[ \t]*### END SOLUTION[ \t]*$",
    re.MULTILINE | re.DOTALL,
)
STUB = r"\1# YOUR CODE HERE\n\1raise NotImplementedError"


@dataclass
class ReleaseReport:
    """The notebooks that were out of date, those with no solution, and the copies kept."""

    stale: list[Path] = field(default_factory=list)
    orphans: list[Path] = field(default_factory=list)
    kept: list[Path] = field(default_factory=list)


def student_version(solution: Path) -> str:
    """The text of the exercise notebook that goes with a solution notebook."""
    load_set(solution)
    notebook = read_notebook(solution)
    first = notebook.cells[0]
    first.source = re.sub(r"\A# Solutions", "# Exercises", first.source)
    for cell in notebook.cells:
        marks = cell.metadata.get("nbgrader", {})
        if marks.get("solution"):
            cell.source, found = SOLUTION.subn(STUB, cell.source)
            if not found:
                raise NotebookError(f"{solution}: {marks.grade_id} has no solution markers")
            # Run All then goes on past a half-written answer. Its test cell still fails.
            cell.metadata["tags"] = sorted({*cell.metadata.get("tags", []), "raises-exception"})
        if re.search("### (BEGIN|END) SOLUTION", cell.source):
            raise NotebookError(f"{solution}: a solution marker is unpaired or in the wrong cell")
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
        else:
            cell.source = for_jupyterlab(cell.source)
    notebook.metadata["stochsim"] = {"released": _fingerprint(notebook)}
    return nbformat.writes(notebook) + "\n"


def release(root: Path, *, check: bool = False) -> ReleaseReport:
    """Bring ``root/exercises`` up to date with ``root/solutions``; with ``check``, only compare.

    A notebook that someone has worked in is copied aside before it is replaced.
    """
    solutions = sorted((root / "solutions").glob("*.ipynb"))
    if not solutions:
        raise NotebookError(f"there is no notebook in {root / 'solutions'}")
    wanted = {root / "exercises" / path.name: student_version(path) for path in solutions}
    report = ReleaseReport(orphans=sorted(set((root / "exercises").glob("*.ipynb")) - set(wanted)))
    for path, text in wanted.items():
        if path.exists() and path.read_text(encoding="utf-8", errors="replace") == text:
            continue
        report.stale.append(path)
        if not check:
            if path.exists() and _was_edited(path):
                report.kept.append(_keep_copy(path))
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, encoding="utf-8", newline="\n")
    return report


def _fingerprint(notebook: nbformat.NotebookNode) -> str:
    return hashlib.sha256("\0".join(c.source for c in notebook.cells).encode()).hexdigest()[:16]


def _was_edited(path: Path) -> bool:
    try:
        notebook = read_notebook(path)
    except NotebookError:
        return True
    return notebook.metadata.get("stochsim", {}).get("released") != _fingerprint(notebook)


def _keep_copy(path: Path) -> Path:
    folder = path.parent / "kept"
    folder.mkdir(exist_ok=True)
    number = 1
    while (copy := folder / f"{path.stem} ({number}).ipynb").exists():
        number += 1
    shutil.copy2(path, copy)
    return copy
