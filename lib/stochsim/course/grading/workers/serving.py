"""The worker: it runs a student's statements and answers, and returns only data.

It holds no test, seed or verdict. Whatever it says, the judge alone decides on a pass.
"""

import builtins
import contextlib
import linecache
import marshal
import os
import pickle
import signal
import sys
import tempfile
import threading
import traceback
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from multiprocessing.connection import Connection
from types import FrameType, ModuleType
from typing import Any, NoReturn

import numpy as np
import tqdm

from stochsim.checks.calling import Batch, Caller
from stochsim.checks.describing import describe
from stochsim.checks.endless import endless_loop
from stochsim.checks.verdict import CheckFailed
from stochsim.checks.watchdog import looking
from stochsim.course.grading import limits
from stochsim.course.grading.workers import wire

WHERE_SIGNAL = getattr(signal, "SIGUSR2", None)  # asks a worker for its line, before it is killed


def environment(folder: str) -> dict[str, str]:
    """All that a worker gets. The lecturer's tokens, keys and seed are not passed on."""
    kept = ("PATH", "LANG", "LC_ALL", "LD_LIBRARY_PATH", "SYSTEMROOT")
    return {
        **{name: os.environ[name] for name in kept if name in os.environ},
        **dict.fromkeys(("HOME", "USERPROFILE", "TMPDIR", "TEMP", "TMP"), folder),
        **dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
        "USER": "student",
        "MPLBACKEND": "agg",
        "PIP_NO_INDEX": "1",  # a notebook that calls pip must not change the grader's packages
        "PIP_DRY_RUN": "1",
    }


def serve(channel: Connection, folder: str) -> NoReturn:
    """Answer the judge until it hangs up. ``folder`` is the only one that is the student's."""
    global _worker
    try:
        _settle_in(folder)
        _worker = _Worker(channel)
        while True:
            request, *arguments = pickle.loads(channel.recv_bytes())
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                _worker.send(getattr(_worker, request)(*arguments))
    finally:
        os._exit(1)


def _settle_in(folder: str) -> None:
    variables = environment(folder)
    os.environ.clear()
    os.environ.update(variables)
    os.chdir(folder)
    tempfile.tempdir, sys.argv = folder, [""]
    sys.path.insert(0, folder)
    for descriptor in (0, 1, 2):
        os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    # Its progress bar needs a browser, which the student had.
    bars = sys.modules["tqdm.notebook"] = ModuleType("tqdm.notebook")
    vars(bars).update(tqdm=tqdm.tqdm, tqdm_notebook=tqdm.tqdm, trange=tqdm.trange)
    sys.stdin = open(os.devnull, encoding="utf-8")  # noqa: SIM115
    _mute()
    sys.breakpointhook = _ignore
    vars(builtins).update(display=_ignore, get_ipython=_NoShell, exit=_leave, quit=_leave)


def _mute() -> None:
    sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8", errors="replace")  # noqa: SIM115


def _ignore(*_: Any, **__: Any) -> None:
    pass


def _leave(*_: Any, **__: Any) -> NoReturn:
    raise SystemExit


class _NoShell:
    """What ``get_ipython()`` gives, in code that was exported from a notebook."""

    def __getattr__(self, name: str) -> Callable[..., None]:
        return _ignore


class _Worker:
    """Each public method but `send` and `ask` is a request of the judge's."""

    def __init__(self, channel: Connection) -> None:
        self._channel, self._pid, self._lock = channel, os.getpid(), threading.Lock()
        main = sys.modules["__main__"] = ModuleType("__main__")  # a pool finds its functions here
        self._variables, self._caller = vars(main), Caller()
        self._definitions: dict[str, Any] = {}
        self._caller.shuffle_global_generators()
        if WHERE_SIGNAL:
            signal.signal(WHERE_SIGNAL, self._say_where)

    def send(self, message: tuple[Any, ...]) -> None:
        if os.getpid() != self._pid:  # the student's code has forked
            os._exit(0)
        data = wire.encode(message)
        if len(data) > limits.REPLY_BYTES:
            too_large = limits.over_limit("What it returned", len(data), limits.REPLY_BYTES)
            data = wire.encode(("refused", "error", f"{too_large}.", 0))
        self._channel.send_bytes(data)

    def ask(self, message: tuple[Any, ...]) -> Any:
        if os.getpid() != self._pid:
            raise RuntimeError("the test watches this function: call it from the main process")
        with self._lock:
            self.send(message)
            return pickle.loads(self._channel.recv_bytes())

    def run(self, code: bytes, source: str | None, defined: Sequence[str]) -> tuple[Any, ...]:
        statement = marshal.loads(code)
        if source is not None:
            name = statement.co_filename
            linecache.cache[name] = (len(source), None, source.splitlines(keepends=True), name)
        try:
            exec(statement, self._variables)
        except BaseException as error:
            with contextlib.suppress(Exception):
                return "ran", f"{type(error).__name__}: {error}".removesuffix(": ")
            return "ran", type(error).__name__
        self._definitions |= {n: self._variables[n] for n in defined if n in self._variables}
        return "ran", ""

    def restore(self, names: Sequence[str]) -> tuple[Any, ...]:
        """Give these names back to the definitions, imports or built-ins that had them."""
        for name in names:
            if name in self._definitions:
                self._variables[name] = self._definitions[name]
            elif hasattr(builtins, name):
                self._variables.pop(name, None)
        return ("restored",)

    def begin(self, name: str, off_limits: Sequence[str]) -> tuple[Any, ...]:
        self._caller = Caller(off_limits)
        _mute()  # scratch work may have closed the stream
        self._caller.shuffle_global_generators()
        if name not in self._variables:
            return ("missing",)
        value = self._variables[name]
        return ("function",) if callable(value) else ("value", describe(value))

    def shuffle(self) -> tuple[Any, ...]:
        self._caller.shuffle_global_generators()
        return ("shuffled",)

    def answer(self, name: str, batch: Batch) -> tuple[Any, ...]:
        try:
            with looking(self._look):
                reply = self._caller.answer(self._variables.get(name), batch)
        except CheckFailed as failure:
            return "refused", str(failure.status), str(failure), self._index
        except BaseException as error:
            message = f"{self._caller.last_call} raised {type(error).__name__}."
            return "refused", "error", message + self._caller.students_line(error), self._index
        return "answered", reply.results, reply.drew, reply.global_generator

    @property
    def _index(self) -> int:
        return self._caller.call.index if self._caller.call else 0

    def _look(self, _: int, frame: FrameType | None) -> None:
        if proof := endless_loop(frame, self._caller.is_students):
            self.send(("endless", proof))
            os._exit(0)

    def _say_where(self, _: int, frame: FrameType | None) -> None:
        frames = reversed(list(traceback.walk_stack(frame))) if frame else ()
        self.send(("stopped", self._caller.last_line_among(frames)))


_worker: _Worker


class Callback:
    """Stands, in the worker, for a function that stays with the judge."""

    def __init__(self, key: int, name: str) -> None:
        self._key, self.__name__ = key, name

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        result, error, states = _worker.ask(("callback", self._key, args, kwargs))
        for generator, state in zip(generators_among(args, kwargs), states, strict=True):
            generator.bit_generator.state = state
        if error:
            raise error
        return result


class RemoteObject:
    """Stands for an object that stays with the judge."""

    def __init__(self, key: int, name: str) -> None:
        self._ask = Callback(key, name)

    def __getattr__(self, name: str) -> Any:
        value = self._ask(".", name)
        return partial(self._ask, name) if value is ... else value

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._ask("__call__", *args, **kwargs)

    def __getitem__(self, index: Any) -> Any:
        return self._ask("__getitem__", index)

    def __len__(self) -> int:
        return self._ask("__len__")


def generators_among(args: Sequence[Any], kwargs: dict[str, Any]) -> list[np.random.Generator]:
    return [value for value in (*args, *kwargs.values()) if isinstance(value, np.random.Generator)]
