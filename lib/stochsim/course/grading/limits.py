"""What a submission may use. Each limit is far above the needs of a right answer."""

from dataclasses import dataclass

MEGABYTE = 10**6
NOTEBOOK_BYTES = 50 * MEGABYTE
CODE_BYTES = MEGABYTE  # the code cells of one notebook
ARCHIVE_BYTES = 2000 * MEGABYTE  # what is unpacked from one archive, inner archives included
ARCHIVE_ENTRIES = 50_000
ARCHIVE_DEPTH = 10  # an archive can be made to hold itself
WRITTEN_FILE_BYTES = 100 * MEGABYTE
DISK_BYTES = 200 * MEGABYTE  # all the files of a confined worker
PROCESSES = 128  # of a confined worker, threads included
REPLY_BYTES = 100 * MEGABYTE  # the results of one batch of calls
LEAST_MEGABYTES = 500
MESSAGE_LENGTH = 1000
SKIPPED_LISTED = 50
TIMEOUTS_PER_NOTEBOOK = 20  # a whole notebook gets this many times the limit of one test
SCRATCH_SECONDS = 3  # for a statement that no answer needs
SCRATCH_SECONDS_IN_ALL = 10
START_SECONDS = 120  # for a worker and the set-up cell, which are not the student's doing


@dataclass(frozen=True)
class Settings:
    """All that a grade depends on, besides the notebook and the course's version."""

    seed: int
    timeout_seconds: float
    memory_megabytes: int


def patience(seconds: float) -> float:
    """How long to wait, by the wall clock, for a worker to be given so many seconds of work."""
    return 10 * seconds + 60


def over_limit(what: str, size: int, limit: int) -> str:
    """The refusal of something too large."""
    shown = -(-size // (MEGABYTE // 10)) / 10  # rounded up, so never the limit itself
    return f"{what} has {shown:,.1f} MB, and the limit is {limit // MEGABYTE:,} MB"
