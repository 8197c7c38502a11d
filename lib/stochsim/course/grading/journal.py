"""The results of a run so far, kept on disk: an interrupted run goes on from them."""

import contextlib
import json
import sys
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import BinaryIO

from stochsim.checks import Status
from stochsim.course.grading.gradebook import Grade, Result, Skipped


class Journal:
    """Results by key. Only their places in the file are held in memory."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._places = file, dict[str, int]()
        place = file.seek(0)
        for line in file:
            with contextlib.suppress(ValueError, TypeError, KeyError):  # half a line, or an old one
                self._places[_read(line)[0]] = place
            place += len(line)

    def __contains__(self, key: str) -> bool:
        return key in self._places

    def __getitem__(self, key: str) -> Result:
        self._file.seek(self._places[key])
        return _read(self._file.readline())[1]

    def __setitem__(self, key: str, result: Result) -> None:
        # The line break comes first, in case a killed run left half a line.
        place = self._file.seek(0, 2) + 1
        self._file.write(f"\n{json.dumps([key, asdict(result)])}".encode())
        self._file.flush()
        self._places[key] = place


def _read(line: bytes) -> tuple[str, Result]:
    key, fields = json.loads(line)
    grades = [Grade(**row | {"status": Status(row["status"])}) for row in fields["grades"]]
    skipped = [Skipped(**row) for row in fields["skipped"]]
    return key, Result(**fields | {"grades": grades, "skipped": skipped})


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder. The system lifts the lock however this process ends."""
    folder.mkdir(parents=True, exist_ok=True)
    with open(folder / ".lock", "ab") as file:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise ValueError(
                f"another run is writing to {folder}: wait for it, or give another --out"
            ) from None
        except OSError:  # some network drives have no locks
            pass
        yield
