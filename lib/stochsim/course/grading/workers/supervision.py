"""The judge's hold on one worker: its requests, its clock and its memory."""

import contextlib
import threading
import time
from collections.abc import Iterator
from typing import Any

import psutil

from stochsim.course.grading import limits
from stochsim.course.grading.workers import wire
from stochsim.course.grading.workers.nursery import MachineFault, Nursery
from stochsim.course.grading.workers.serving import WHERE_SIGNAL

POLL_SECONDS = 0.1
LISTING_SECONDS = 0.5  # to find its new processes, all those of the machine must be read
LAST_WORDS_SECONDS = 1.0
ASLEEP = (psutil.STATUS_SLEEPING, psutil.STATUS_IDLE, psutil.STATUS_ZOMBIE)


class Lost(BaseException):
    """The worker is gone, at the student's line ``where``.

    ``how`` is "time", "endless", "memory" or "crash". This is no `Exception`, so that it passes
    through a test, and is not taken for a verdict.
    """

    def __init__(self, how: str, where: str = "") -> None:
        super().__init__(how)
        self.how, self.where = how, where


class Worker:
    """A worker, and the thread that ends it at a limit.

    Its clock counts the time for which it computes or chooses to sleep. While it waits for a core,
    or is suspended, the clock stands still: a busy machine costs a student nothing.
    """

    def __init__(self, nursery: Nursery, megabytes: int) -> None:
        self.seconds = 0.0
        self._handle, self._most_bytes = nursery.start(megabytes), megabytes * limits.MEGABYTE
        self._deadline = self._patience = float("inf")
        self._waiting_since: float | None = None
        self._how = ""
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._done.set()
        self._thread.join()
        self._handle.channel.close()

    @contextlib.contextmanager
    def allowed(self, seconds: float) -> Iterator[None]:
        self._deadline = self.seconds + seconds
        self._patience = time.monotonic() + limits.patience(seconds)
        try:
            yield
        finally:
            self._deadline = self._patience = float("inf")

    def exchange(self, request: bytes) -> tuple[Any, ...]:
        """Send a pickle, and read what comes back as data. Raises `Lost`."""
        self._waiting_since = time.monotonic()
        try:
            self._handle.channel.send_bytes(request)
            reply = wire.decode(self._handle.channel.recv_bytes(limits.REPLY_BYTES))
        except (OSError, EOFError, wire.Garbled):
            reply = None
        self._waiting_since = None
        match reply:
            case (str(kind), *_) if (
                isinstance(reply, tuple) and kind != "endless" and not self._how
            ):
                return reply
        raise self.lost(reply)

    def lost(self, last_words: Any = None) -> Lost | MachineFault:
        """End the worker, and say why."""
        self.close()
        if self._how == "starved":
            return MachineFault("a worker got almost no processor time: the machine is too busy")
        match last_words:
            case (str("endless"), str(proof)):
                return Lost("endless", proof)
            case (str("stopped"), str(where)):
                return Lost(self._how or "crash", where)
        return Lost(self._how or "crash")

    def _watch(self) -> None:
        used: dict[int, float] = {}
        then, own = time.monotonic(), time.process_time()
        family, listed = [self._handle.process], then
        try:
            while not self._done.wait(POLL_SECONDS):
                if (now := time.monotonic()) > listed + LISTING_SECONDS:
                    family, listed = self._family(), now
                computed, is_asleep = time.process_time() - own, True
                own += computed
                for process in family:
                    with contextlib.suppress(psutil.Error), process.oneshot():
                        total = sum(process.cpu_times()[:2])
                        computed += max(total - used.get(process.pid, 0.0), 0)
                        used[process.pid] = total
                        is_asleep &= process.status() in ASLEEP
                is_idle = is_asleep and (self._waiting_since or now) <= then
                self.seconds += min(now - then, 2 * POLL_SECONDS if is_idle else computed)
                then = now
                if how := self._breach(family, now):
                    self._how = how
                    self._ask_where()
                    return
        finally:
            self._handle.end()
            with contextlib.suppress(psutil.Error):
                self._handle.process.kill()  # should its keeper have been killed

    def _breach(self, family: list[psutil.Process], now: float) -> str:
        try:
            status = self._handle.process.status()
        except psutil.Error:
            status = psutil.STATUS_ZOMBIE
        if status == psutil.STATUS_ZOMBIE:
            return "crash"
        if self.seconds > self._deadline:
            return "time"
        # Forked processes share pages, which only the slower measure counts once.
        if all(_bytes(family, shared_once=once) > self._most_bytes for once in (False, True)):
            return "memory"
        if now > self._patience:
            return "crash" if status == psutil.STATUS_STOPPED else "starved"
        return ""

    def _family(self) -> list[psutil.Process]:
        try:
            return [*{self._handle.process, *self._handle.root.children(recursive=True)}]
        except psutil.Error:
            return [self._handle.process]

    def _ask_where(self) -> None:
        if WHERE_SIGNAL and self._how in ("time", "memory"):
            with contextlib.suppress(psutil.Error):
                self._handle.process.send_signal(WHERE_SIGNAL)
                self._done.wait(LAST_WORDS_SECONDS)


def _bytes(family: list[psutil.Process], *, shared_once: bool) -> int:
    total = 0
    for process in family:
        with contextlib.suppress(psutil.Error):
            size = process.memory_info().rss
            with contextlib.suppress(psutil.Error, AttributeError):
                size = process.memory_full_info().pss if shared_once else size
            total += size
    return total
