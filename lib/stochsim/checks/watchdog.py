"""Stopping an answer that runs too long or fills the memory, without losing the kernel."""

import _thread
import contextlib
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

from stochsim.checks.endless import endless_loop

POLL_SECONDS = 0.1
PROOF_SECONDS = 1.0  # between two looks for a loop that is sure to be endless


class Stopped(BaseException):
    """A limit was reached. An answer's ``except Exception`` does not catch this."""

    def __init__(self, limit: str) -> None:
        super().__init__(limit)
        self.limit = limit


@contextlib.contextmanager
def watched(
    seconds: float, megabytes: float, is_students: Callable[[FrameType], bool]
) -> Iterator[None]:
    """Raise `Stopped` in the block once it passes a limit of "time" or of "memory".

    If it is in a loop that is sure to be endless, the limit is the words that say so.

    Python acts on a signal between two of its instructions, and in the main thread. A loop inside
    compiled code is therefore not stopped, and in another thread there is no limit.
    """
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or previous is None:
        yield
        return
    done, tracer = threading.Event(), sys.gettrace()
    passed: list[str] = []
    deadline, most_bytes = time.monotonic() + seconds, _resident_bytes() + 1e6 * megabytes

    def watch() -> None:
        while not done.wait(POLL_SECONDS):
            if time.monotonic() > deadline or _resident_bytes() > most_bytes:
                passed.append("time" if time.monotonic() > deadline else "memory")
            if passed:
                _interrupt()

    def look(_: int, frame: FrameType | None) -> None:
        """A signal, and not the thread, since a proof needs the answer to stand still."""
        if proof := endless_loop(frame, is_students):
            passed.append(proof)

    class Insistent(Stopped):
        def __del__(self) -> None:
            """A bare ``except:`` has swallowed it, so it is raised again at the next line."""
            if not done.is_set() and is_students(frame := sys._getframe(1)):
                frame.f_trace = stop
                sys.settrace(lambda *_: None)

    def stop(*_: Any) -> None:
        if not passed:
            raise KeyboardInterrupt
        if not done.is_set():
            raise Insistent(passed[0])

    thread = threading.Thread(target=watch, daemon=True)
    signal.signal(signal.SIGINT, stop)
    thread.start()
    try:
        with looking(look):
            yield
    finally:
        done.set()
        thread.join()
        signal.signal(signal.SIGINT, previous)
        if passed:
            sys.settrace(tracer)
    if passed:  # the answer caught it, and went on to the end
        raise Stopped(passed[0])


@contextlib.contextmanager
def looking(look: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    """Call ``look`` in the main thread after each so much computing, where the system can."""
    if sys.platform == "win32" or signal.getsignal(signal.SIGVTALRM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGVTALRM, look)
    signal.setitimer(signal.ITIMER_VIRTUAL, PROOF_SECONDS, PROOF_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, signal.SIG_DFL)


def _interrupt() -> None:
    if sys.platform == "win32":
        _thread.interrupt_main()
    else:  # a real signal also ends a sleep
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)


def _resident_bytes() -> int:
    try:
        import psutil  # every Jupyter kernel has it
    except ImportError:
        return 0
    return psutil.Process().memory_info().rss
