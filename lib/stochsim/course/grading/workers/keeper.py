"""The warm process from which workers are forked on Linux, and the keeper of each.

The warm process starts with an empty environment, and reads neither a test nor a notebook. So a
worker inherits nothing of the lecturer's, and nothing of another student's.
"""

import contextlib
import gc
import os
import pickle
import resource
import signal
import socket
import tempfile
import time
from collections.abc import Callable
from importlib import import_module
from multiprocessing.connection import Connection

import psutil

from stochsim.course.grading import limits
from stochsim.course.grading.workers import sandbox, serving

PRELOADED = ("cloudpickle", "matplotlib.pyplot", "scipy.stats", "stochsim.checks")


def main(descriptor: int, modules: list[str]) -> None:
    """Fork a keeper for each order, which comes with the worker's channel and a leash."""
    for name in (*PRELOADED, *modules):
        with contextlib.suppress(ImportError):  # the set-up cell will then say so
            import_module(name)
    gc.freeze()  # else the collector visits, and so copies, all that was imported
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    orders = socket.socket(fileno=descriptor)
    while (order := socket.recv_fds(orders, 2**17, 2))[0]:
        channel, leash = order[1]

        def keep(order: bytes = order[0], channel: int = channel, leash: int = leash) -> None:
            orders.close()
            plan, megabytes = pickle.loads(order)
            _keep(plan, megabytes, Connection(channel), Connection(leash))

        _fork(keep)
        os.close(channel)
        os.close(leash)


def _fork(job: Callable[[], None]) -> int:
    if child := os.fork():
        return child
    try:
        job()
    finally:
        os._exit(0)


def _keep(
    plan: sandbox.Plan | None, megabytes: int, channel: Connection, leash: Connection
) -> None:
    """Start a worker. When the judge lets go of the leash, or dies, end all that came of it."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    os.setsid()
    sandbox.adopt_orphans()
    keeper = os.getpid()
    with contextlib.ExitStack() as stack:
        try:
            if plan:
                folder, (_holder, first_process) = sandbox.FOLDER, sandbox.build(plan)
            else:
                scratch = tempfile.TemporaryDirectory(prefix="worker-", ignore_cleanup_errors=True)
                folder = stack.enter_context(scratch)
        except OSError as error:
            leash.send(str(error))
            return

        def work() -> None:
            _close_all_but(channel.fileno())
            os.setsid()
            _limit(megabytes, is_confined=plan is not None)
            serving.serve(channel, folder)

        def launch() -> None:
            try:
                if plan:
                    sandbox.enter(plan, first_process)
                worker = _fork(work)
            except OSError as error:
                leash.send(str(error))
                return
            leash.send((keeper, worker))
            _close_all_but()
            os.waitpid(worker, 0)

        stack.callback(_end_descendants)
        _fork(launch)
        channel.close()
        leash.poll(None)


def _close_all_but(*kept: int) -> None:
    edges = [2, *kept, os.sysconf("SC_OPEN_MAX")]
    for low, high in zip(edges, edges[1:], strict=False):  # noqa: RUF007
        os.closerange(low + 1, high)


def _limit(megabytes: int, *, is_confined: bool) -> None:
    """The judge measures the memory in use. The limit here stops a leap between two looks."""
    wanted = {
        resource.RLIMIT_CORE: 0,
        resource.RLIMIT_FSIZE: limits.WRITTEN_FILE_BYTES,
        resource.RLIMIT_DATA: (2 * megabytes + 1000) * limits.MEGABYTE,
    }
    if is_confined:  # elsewhere it would count all the lecturer's processes
        wanted[resource.RLIMIT_NPROC] = limits.PROCESSES
    for kind, most in wanted.items():
        hard = resource.getrlimit(kind)[1]
        resource.setrlimit(kind, (most if hard == resource.RLIM_INFINITY else min(most, hard),) * 2)


def _end_descendants() -> None:
    while family := psutil.Process().children(recursive=True):
        for process in family:
            with contextlib.suppress(psutil.Error):
                process.kill()
        time.sleep(0.002)
        with contextlib.suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
