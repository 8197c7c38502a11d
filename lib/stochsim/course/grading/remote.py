"""Putting a function that lives in a worker through a test that stays with the judge."""

import builtins
import io
import pickle
from collections.abc import Sequence
from functools import partial
from types import FunctionType
from typing import Any

import cloudpickle
import numpy as np

from stochsim.checks import CheckFailed, Status, runner
from stochsim.checks import sets as tests
from stochsim.checks.calling import Batch, Call, Caller, Reply
from stochsim.checks.spies import Spy
from stochsim.course.grading.workers.nursery import MachineFault
from stochsim.course.grading.workers.serving import Callback, RemoteObject, generators_among
from stochsim.course.grading.workers.supervision import Worker
from stochsim.course.notebooks import VERIFY_CALL, Exercise

cloudpickle.register_pickle_by_value(tests)  # a worker cannot import them

REFUSALS = (Status.FAILED, Status.ERROR, Status.NOT_ATTEMPTED)
GLOBAL_GENERATORS = (None, "np.random", "the module random")


class _Escape(BaseException):
    """Carries a fault of the machine through a test."""


def request(worker: Worker, *message: Any) -> tuple[Any, ...]:
    return worker.exchange(pickle.dumps(message))


def examine(worker: Worker, setup: str, exercise: Exercise, name: str, seed: int) -> None:
    """Return if the worker's function of this name passes. Raises `CheckFailed` or `Lost`."""
    match request(worker, "begin", name, ()):
        case ("function",):
            pass
        case ("value", str(text)):
            raise CheckFailed(f"The answer should be a function, but it is {text}.")
        case _:
            raise runner.undefined(name)
    function = _Function(worker, name)
    try:
        if VERIFY_CALL.search(exercise.test):
            runner.judge(exercise.id, function, seed, make_caller=function.caller)
        else:  # a lecturer's own test, written in its cell
            variables: dict[str, Any] = {"__name__": "__test__"}
            exec(compile(setup, "<set-up cell>", "exec"), variables)
            variables[exercise.function] = function
            with runner.redirected(seed, function.caller):
                exec(compile(exercise.test, "<test cell>", "exec"), variables)
    except _Escape as escape:
        raise escape.args[0] from None


def _operate(value: Any, name: str, *args: Any, **kwargs: Any) -> Any:
    """Call a method of an object of the test's, or with "." read one of its attributes."""
    wanted = args[0] if name == "." else name
    if wanted.startswith("_") and wanted not in ("__call__", "__getitem__", "__len__"):
        raise AttributeError(wanted)
    member = getattr(value, wanted)
    return member(*args, **kwargs) if name != "." else ... if callable(member) else member


class _Function:
    """A name in the worker. A test of a lecturer's may also call it directly."""

    def __init__(self, worker: Worker, name: str) -> None:
        self.worker, self.__name__ = worker, name

    def caller(self, off_limits: Sequence[str]) -> Caller:
        caller = _RemoteCaller(self.worker)
        caller.exchange(pickle.dumps(("begin", self.__name__, off_limits)))
        return caller

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        def sent(value: Any) -> Any:  # a copy of a generator would repeat its draws
            is_generator = isinstance(value, np.random.Generator)
            return (
                np.random.default_rng(value.bit_generator.random_raw(4)) if is_generator else value
            )

        batch = Batch([tuple(map(sent, args))], named={k: sent(v) for k, v in kwargs.items()})
        return _RemoteCaller(self.worker).answer(self, batch).results[0]


class _RemoteCaller(Caller):
    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self._worker = worker
        self._callbacks: list[Any] = []

    def exchange(self, message: bytes) -> tuple[Any, ...]:
        try:
            return self._worker.exchange(message)
        except MachineFault as fault:
            raise _Escape(fault) from None

    def shuffle_global_generators(self) -> None:
        self.exchange(pickle.dumps(("shuffle",)))

    def answer(self, answer: Any, batch: Batch) -> Reply:
        if not isinstance(answer, _Function):  # the test has wrapped it
            return super().answer(answer, batch)
        call = self.call = Call(answer, batch, max(len(batch.calls) - 1, 0))
        message = self._packed(("answer", answer.__name__, batch))
        while True:
            match self.exchange(message):
                case ("callback", int(key), tuple(args), dict(kwargs)):
                    message = self._call_back(key, args, kwargs)
                case ("refused", str(status), str(text), int(index)) if status in REFUSALS:
                    call.index = min(max(index, 0), call.index)
                    raise CheckFailed(text, status=Status(status))
                case ("answered", list(results), bool(drew), str() | None as used) if (
                    len(results) == len(batch.calls) and used in GLOBAL_GENERATORS
                ):
                    return Reply(results, drew, used)
                case _:
                    raise self._worker.lost()

    def _packed(self, message: tuple[Any, ...]) -> bytes:
        callbacks = self._callbacks = []

        class Packer(cloudpickle.Pickler):  # type: ignore[misc]
            def reducer_override(self, value: Any) -> Any:
                # A test that is written in its cell does not say which of its functions record.
                is_own = isinstance(value, FunctionType) and value.__module__ == "__test__"
                if is_own or isinstance(value, Spy):
                    callbacks.append(value)
                    return Callback, (len(callbacks) - 1, value.__name__)
                if type(value).__module__ == "__test__":
                    callbacks.append(partial(_operate, value))
                    return RemoteObject, (len(callbacks) - 1, type(value).__name__)
                return super().reducer_override(value)

        Packer(data := io.BytesIO()).dump(message)
        return data.getvalue()

    def _call_back(self, key: int, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bytes:
        result, error = None, None
        try:
            result = self._callbacks[key](*args, **kwargs)
        except CheckFailed as failure:
            error = CheckFailed(str(failure))
        except Exception as raised:  # as a built-in error, which refers to nothing of the judge's
            error = next(k for k in type(raised).__mro__ if hasattr(builtins, k.__name__))(
                str(raised)
            )
        states = [generator.bit_generator.state for generator in generators_among(args, kwargs)]
        return pickle.dumps((result, error, states))
