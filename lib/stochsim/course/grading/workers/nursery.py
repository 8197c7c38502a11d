"""Starting workers: forked from a warm process on Linux, and from cold elsewhere."""

import contextlib
import multiprocessing
import os
import pickle
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import psutil

from stochsim.course.grading import limits
from stochsim.course.grading.workers import sandbox, serving

CAN_FORK = sys.platform == "linux"  # other systems do not fork safely after such imports


class MachineFault(RuntimeError):
    """The grader itself could not run. No student is to blame, so nobody is given a zero."""


@dataclass(frozen=True)
class Handle:
    """A new worker: all that it starts descends from ``root``, and ``end`` kills the lot."""

    channel: Connection
    process: psutil.Process
    root: psutil.Process
    end: Callable[[], None]


@dataclass(frozen=True)
class Nursery:
    """Where judges get their workers. With no ``plan``, ``reason`` says why none is confined."""

    orders: socket.socket | None = None
    plan: sandbox.Plan | None = None
    reason: str = ""

    def start(self, megabytes: int) -> Handle:
        try:
            return self._fork(self.orders, megabytes) if self.orders else _spawn()
        except (OSError, EOFError, psutil.Error) as error:
            raise MachineFault(f"a worker did not start: {error or 'it was killed'}") from error

    def _fork(self, orders: socket.socket, megabytes: int) -> Handle:
        (channel, their_channel), (leash, their_leash) = (multiprocessing.Pipe() for _ in range(2))
        with their_channel, their_leash:
            descriptors = [their_channel.fileno(), their_leash.fileno()]
            socket.send_fds(orders, [pickle.dumps((self.plan, megabytes))], descriptors)
        if not leash.poll(limits.START_SECONDS):
            raise TimeoutError(f"no sign of it in {limits.START_SECONDS} s")
        if isinstance(news := leash.recv(), str):  # from the keeper, and not from the worker
            raise sandbox.NotConfined(news)
        keeper, worker = map(psutil.Process, news)

        def end() -> None:
            with contextlib.suppress(OSError):
                leash.send(None)
                leash.poll(limits.START_SECONDS)  # it closes once they are all gone

        return Handle(channel, worker, keeper, end)


@contextlib.contextmanager
def open_nursery(
    mode: str, hidden: Sequence[Path], modules: Sequence[str] = ()
) -> Iterator[Nursery]:
    """``mode`` is that of ``--sandbox``. Workers start with the ``modules`` already imported."""
    with contextlib.ExitStack() as stack:
        nursery = Nursery(stack.enter_context(_warm_process(modules)) if CAN_FORK else None)
        if mode == "off":
            yield replace(nursery, reason="--sandbox off was given")
            return
        try:
            nursery = _confined(nursery, hidden)
        except sandbox.NotConfined as error:
            if mode == "required":
                raise MachineFault(f"a sandbox is required, and there is none: {error}") from error
            nursery = replace(nursery, reason=" ".join(str(error).split()))
        yield nursery


def _confined(nursery: Nursery, hidden: Sequence[Path]) -> Nursery:
    """Some systems forbid namespaces, so each plan is tried on a real worker."""
    for plan in sandbox.plans(hidden):
        try:
            (candidate := replace(nursery, plan=plan)).start(limits.LEAST_MEGABYTES).end()
        except MachineFault as fault:
            if not isinstance(refusal := fault.__cause__, sandbox.NotConfined):
                raise
        else:
            return candidate
    assert refusal is not None
    raise refusal


@contextlib.contextmanager
def _warm_process(modules: Sequence[str]) -> Iterator[socket.socket]:
    import matplotlib

    orders, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with (
        orders,
        tempfile.TemporaryDirectory(prefix="stochsim-", ignore_cleanup_errors=True) as home,
    ):
        variables = serving.environment(home) | {
            "MPLCONFIGDIR": matplotlib.get_cachedir(),  # else it lists the fonts again
            "NUMBA_CACHE_DIR": os.path.join(home, "numba"),  # a judge must never load it
        }
        path = [entry for entry in sys.path if os.path.isabs(entry)]
        program = f"import sys; sys.path[:] = {path!r}; from {__package__}.keeper import main; "
        with theirs:
            process = subprocess.Popen(
                [sys.executable, "-c", f"{program}main({theirs.fileno()}, {list(modules)!r})"],
                cwd=home,
                env=variables,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # Ctrl-C must reach the grader alone
            )
        try:
            yield orders
        finally:
            process.kill()
            process.wait()


def _spawn() -> Handle:
    context = multiprocessing.get_context("spawn")
    scratch = tempfile.TemporaryDirectory(prefix="stochsim-", ignore_cleanup_errors=True)
    ends: tuple[Any, Any] = context.Pipe()
    process = context.Process(target=serving.serve, args=(ends[1], scratch.name))
    process.start()
    ends[1].close()
    worker = psutil.Process(process.pid)

    def end() -> None:
        with contextlib.suppress(psutil.Error):
            for member in [*worker.children(recursive=True), worker]:
                with contextlib.suppress(psutil.Error):
                    member.kill()
        process.join()
        scratch.cleanup()

    return Handle(ends[0], worker, worker, end)
