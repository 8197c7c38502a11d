"""The student's folder, made by ``stochsim init``."""

import json
import os
import re
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from stochsim.course.handout.links import for_site
from stochsim.course.handout.wheel import student_wheel
from stochsim.course.source import course_root

ADDRESS = re.compile(r"https?://[\w.~:/@%+-]+")
TEMPLATES = {
    "README.md": "student-readme.md",
    ".gitignore": "student-gitignore",
    ".github/workflows/grade.yml": "student-workflow.yml",
}


@dataclass
class HandoutReport:
    """The files that were added, those left as they were, and the new versions set beside them."""

    added: list[Path] = field(default_factory=list)
    kept: list[Path] = field(default_factory=list)
    revised: list[Path] = field(default_factory=list)


def make_handout(folder: Path, *, book: str | None = None) -> HandoutReport:
    """Add what ``folder`` lacks. Outside ``.course/``, no existing file is ever changed.

    The statements link to the pages at the address ``book``. Without one they link to the
    chapters' text, which is added without its exercises and their solutions.
    """
    if book is not None and not ADDRESS.fullmatch(book):
        raise ValueError(
            f"--book must be the http:// or https:// address of the book, got {book!r}"
        )
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file, where a folder is needed")
    report = HandoutReport()
    for name, template in TEMPLATES.items():
        is_new = _add(folder / name, (Path(__file__).parent / "templates" / template).read_bytes())
        (report.added if is_new else report.kept).append(folder / name)
    for source in sorted(course_root().glob("exercises/*.ipynb")):
        path, contents = folder / "exercises" / source.name, source.read_bytes()
        if book:
            contents = for_site(contents.decode(), book).encode()
        (report.added if _add(path, contents) else report.kept).append(path)
        release = _release_of(source)
        revision = path.with_stem(f"{path.stem} (revision {release[:6]})")
        if _release_of(path) != release and _add(revision, contents):
            report.revised.append(revision)
    for chapter in [] if book else sorted(course_root().glob("chapters/[0-9]*.md")):
        path, text = folder / "chapters" / chapter.name, chapter.read_bytes()
        is_new = _add(path, re.split(rb"\n## Exercises\s", text)[0])
        (report.added if is_new else report.kept).append(path)
    _install_library(folder / ".course")
    return report


def _add(path: Path, contents: bytes) -> bool:
    """Whether the file was missing."""
    if is_new := not os.path.lexists(path):
        _write(path, contents)
    return is_new


def _write(path: Path, contents: bytes) -> None:
    """Whole or not at all: the next run would keep half a notebook as the student's work."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=path.parent) as scratch:
        Path(scratch, path.name).write_bytes(contents)
        Path(scratch, path.name).replace(path)


def _release_of(notebook: Path) -> str:
    """The fingerprint that ``stochsim release`` left in a notebook, if it is still there."""
    try:
        return json.loads(notebook.read_bytes())["metadata"]["stochsim"]["released"]
    except (OSError, ValueError, KeyError, TypeError):
        return ""


def _install_library(folder: Path) -> None:
    name, contents = student_wheel()
    _write(folder / name, contents)
    for earlier in set(folder.glob("stochsim-*.whl")) - {folder / name}:
        earlier.unlink()
    _write(folder / "constraints.txt", (course_root() / "constraints.txt").read_bytes())
    requirements = f"--constraint constraints.txt\n./{folder.name}/{name}[grade]\n"
    _write(folder / "requirements.txt", requirements.encode())
