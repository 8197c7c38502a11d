"""Listing the files of folders and zip archives, at any depth, without trusting either."""

import contextlib
import errno
import lzma
import os
import re
import shutil
import tempfile
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from stochsim.course.grading import limits
from stochsim.course.notebooks import NotebookError

# Some browsers and mail programs add a suffix of their own.
NOTEBOOK_SUFFIX = re.compile(r"\.ipynb(\.txt|\.json)?$", re.IGNORECASE)
LITTER = ("__MACOSX", "__pycache__", "Thumbs.db", "desktop.ini")
ENVIRONMENT = ("bin", "etc", "include", "Include", "lib", "Lib", "lib64", "Scripts", "share")
TABLES = ("grades.csv", "totals.csv", "students.csv", "files.csv", "run.json")
RESULTS: tuple[str, ...] = (*TABLES, "class.html", "summary.md", "feedback")
JOURNAL, SHELF = "unfinished.jsonl", "earlier"
GRADESCOPE_NAMES = "submission_metadata.yml"
UTF8_FLAG = 0x800
DAMAGED = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
)
MACHINES_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EMFILE, errno.ENOMEM)


@dataclass(frozen=True)
class Entry:
    """A file or an empty folder, by its path from a PATH's own name on, through any archives.

    ``problem`` says why it cannot be read. ``clutter`` says why it is nobody's work.
    """

    parts: tuple[str, ...]
    path: Path | None = None
    problem: str = ""
    clutter: str = ""
    is_folder: bool = False

    @property
    def name(self) -> str:
        return self.parts[-1]

    @property
    def stem(self) -> str:
        return stem(self.name)

    @property
    def is_work(self) -> bool:
        """A notebook, or something that may hold one and could not be opened."""
        return not self.clutter and bool(self.problem or (self.path and is_notebook(self.name)))


def is_notebook(name: str) -> bool:
    return bool(NOTEBOOK_SUFFIX.search(name))


def is_archive(name: str) -> bool:
    return name.lower().endswith(".zip")


def stem(name: str) -> str:
    """A file's name without the suffix of a notebook or an archive."""
    return name[: -len(".zip")] if is_archive(name) else NOTEBOOK_SUFFIX.sub("", name)


def readable(name: str) -> str:
    """A name as its owner typed it: an old system wrote Latin-1, and macOS stores accents apart."""
    try:
        name = os.fsencode(name).decode()
    except UnicodeEncodeError:
        pass
    except UnicodeDecodeError:
        name = os.fsencode(name).decode("cp1252", errors="replace")
    return unicodedata.normalize("NFC", name)


class Lister:
    """Lists one PATH. Archives are unpacked into ``scratch``, under one limit on their size.

    Files get names of our own there, so that no name in an archive is ever used as a path.
    """

    def __init__(self, scratch: Path, out: Path) -> None:
        self._scratch, self._out, self._n_bytes = scratch, out.resolve(), 0

    def list(self, path: Path) -> list[Entry]:
        parts = (readable(Path(os.path.abspath(path)).name) or "root",)
        if path.is_dir():
            entries = self._folder(path, parts)
        elif is_archive(path.name):
            entries = self._archive(path, parts, 0)
        else:
            entries = iter([Entry(parts, path)])
        return sorted(entries, key=lambda entry: entry.parts)

    def _folder(self, folder: Path, parts: tuple[str, ...]) -> Iterator[Entry]:
        try:
            paths = sorted(folder.iterdir())
        except OSError as error:  # the lecturer can mend that, and the student cannot
            raise OSError(f"{folder} cannot be read: {error.strerror}") from error
        names, is_out = {path.name for path in paths}, folder.resolve() == self._out
        if not paths:
            yield Entry(parts, is_folder=True)
        for path in paths:
            own = (*parts, readable(path.name))
            if path.resolve() == self._out or (path.is_dir() and _holds_results(path)):
                yield Entry(own, clutter="it holds the results of a run")
            elif is_out and path.name in (*RESULTS, JOURNAL, SHELF):
                yield Entry(own, clutter="it is a result of a run")
            elif reason := _clutter(path.name, in_environment="pyvenv.cfg" in names):
                yield Entry(own, clutter=reason)
            elif path.is_symlink() and (len(parts) > 1 or not path.exists()):
                # A student's link could lead to the solutions, or to a neighbour's work.
                may_be_work = path.is_dir() or is_notebook(path.name) or len(parts) == 1
                told = f"{own[-1]} is a link, and was not followed: give its target as a PATH"
                yield Entry(own, problem=told if may_be_work else "", is_folder=path.is_dir())
            elif path.is_dir():
                yield from self._folder(path, own)
            else:
                yield from self._file(path, own, 0)

    def _file(self, path: Path, parts: tuple[str, ...], depth: int) -> Iterator[Entry]:
        if not (is_archive(parts[-1]) and path.is_file()):
            yield Entry(parts, path)
            return
        try:
            yield from list(self._archive(path, parts, depth))
        except NotebookError as error:
            yield Entry(parts, problem=str(error))

    def _archive(self, path: Path, parts: tuple[str, ...], depth: int) -> Iterator[Entry]:
        name = parts[-1]
        if depth >= limits.ARCHIVE_DEPTH:
            raise NotebookError(f"{name} is inside {depth} other archives, which is the limit")
        try:
            archive = zipfile.ZipFile(path)
        except PermissionError:
            raise
        except DAMAGED as error:
            raise NotebookError(f"{name} is truncated or not a zip archive") from error
        with archive:
            members = archive.infolist()
            if len(members) > limits.ARCHIVE_ENTRIES:
                raise NotebookError(
                    f"{name} has {len(members):,} entries, and the limit is "
                    f"{limits.ARCHIVE_ENTRIES:,}"
                )
            files, others = _sorted_out([(_parts(member, name), member) for member in members])
            total = self._n_bytes + sum(m.file_size for p, m in files if _is_wanted(p[-1], m))
            if total > limits.ARCHIVE_BYTES:
                what = f"once unpacked, {name}"
                raise NotebookError(limits.over_limit(what, total, limits.ARCHIVE_BYTES))
            self._n_bytes = total
            for own, reason in others.items():
                yield Entry((*parts, *own), clutter=reason, is_folder=not reason)
            if not members:
                yield Entry(parts, is_folder=True)
            for own, member in files:
                yield from self._member(archive, member, (*parts, *own), depth)

    def _member(
        self, archive: zipfile.ZipFile, member: zipfile.ZipInfo, parts: tuple[str, ...], depth: int
    ) -> Iterator[Entry]:
        name = parts[-1]
        if not _is_wanted(name, member):
            too_large = limits.over_limit(name, member.file_size, limits.NOTEBOOK_BYTES)
            yield Entry(parts, problem=too_large if is_notebook(name) else "")
            return
        try:
            # No more than the declared size is read.
            with (
                archive.open(member) as source,
                tempfile.NamedTemporaryFile(dir=self._scratch, delete=False) as copy,
            ):
                shutil.copyfileobj(source, copy)
        except DAMAGED as error:
            if isinstance(error, OSError) and error.errno in MACHINES_FAULTS:
                raise OSError(
                    f"{name} cannot be unpacked in {self._scratch.parent}: {error.strerror}"
                ) from error
            cause = "it needs a password" if member.flag_bits & 1 else error
            yield Entry(parts, problem=f"{name} cannot be unpacked: {cause}")
        else:
            yield from self._file(Path(copy.name), parts, depth + 1)


def _holds_results(folder: Path) -> bool:
    """So that a student's own copy, with a notebook beside it, is not taken for one."""
    names = set(os.listdir(folder)) if os.access(folder, os.R_OK) else set()
    known = {*RESULTS, JOURNAL, SHELF}
    return {"run.json", "grades.csv"} <= names and all(n in known or n[0] == "." for n in names)


def _clutter(name: str, *, in_environment: bool) -> str:
    if name.startswith(".") or name in LITTER:
        return "it is hidden, or made by the system"
    is_installed = name == "site-packages" or (in_environment and name in ENVIRONMENT)
    return "it is part of a Python environment" if is_installed else ""


Members = list[tuple[tuple[str, ...], zipfile.ZipInfo]]


def _sorted_out(members: Members) -> tuple[Members, dict[tuple[str, ...], str]]:
    """The files; and the clutter with its reasons, and the empty folders with none."""
    environments = {parts[:-1] for parts, _ in members if parts[-1] == "pyvenv.cfg"}
    parents = {p[:i] for p, _ in members for i in range(len(p) - (not p[-1]))}
    files, others = [], {}
    for parts, member in members:
        for i, part in enumerate(parts):
            if reason := _clutter(part, in_environment=parts[:i] in environments):
                others[parts[: i + 1]] = reason
                break
        else:
            if parts[-1]:
                files.append((parts, member))
            elif parts[:-1] and parts[:-1] not in parents:
                others[parts[:-1]] = ""
    return files, others


def _is_wanted(name: str, member: zipfile.ZipInfo) -> bool:
    is_read = is_notebook(name) or name == GRADESCOPE_NAMES
    return is_archive(name) or (is_read and member.file_size <= limits.NOTEBOOK_BYTES)


def _parts(member: zipfile.ZipInfo, archive_name: str) -> tuple[str, ...]:
    """The path of a member; that of a folder ends with an empty name."""
    name = member.filename
    if not member.flag_bits & UTF8_FLAG:
        with contextlib.suppress(UnicodeError):  # macOS writes UTF-8 and does not say so
            name = name.encode("cp437").decode("utf-8")
    *folders, last = re.split(r"[/\\]", unicodedata.normalize("NFC", name))
    if ".." in (*folders, last) or re.match(r"[/\\]|[A-Za-z]:[/\\]", name):
        raise NotebookError(f"{archive_name} holds the path {name!r}, which leaves its folder")
    return (*(folder for folder in folders if folder not in ("", ".")), last)
