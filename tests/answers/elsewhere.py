"""An answer that runs in another process, where every callback but a spy is a copy."""

import io
import multiprocessing
import pickle

import cloudpickle
import numpy as np

from stochsim.checks import CheckFailed
from stochsim.checks.calling import Call, Caller
from stochsim.checks.spies import Spy
from tests.answers import judge


def judge_elsewhere(exercise_id, function):
    ours, theirs = multiprocessing.Pipe()
    worker = multiprocessing.get_context("fork").Process(target=_serve, args=(function, theirs))
    worker.start()
    theirs.close()
    try:
        return judge(exercise_id, function, make_caller=lambda _: _Remote(ours))
    finally:
        worker.kill()
        worker.join()


def _generators(args, kwargs):
    return [
        a.bit_generator for a in (*args, *kwargs.values()) if isinstance(a, np.random.Generator)
    ]


class _Remote(Caller):
    def __init__(self, pipe):
        super().__init__()
        self.pipe, self.spies = pipe, {}

    def answer(self, answer, batch):
        spies = self.spies

        class Packer(cloudpickle.Pickler):
            def persistent_id(self, value):
                return id(spies.setdefault(id(value), value)) if isinstance(value, Spy) else None

        self.call, request = Call(answer, batch, len(batch.calls) - 1), io.BytesIO()
        Packer(request).dump(batch)
        self.pipe.send_bytes(request.getvalue())
        while True:
            match self.pipe.recv():
                case "spy", key, args, kwargs:
                    result = spies[key](*args, **kwargs)
                    self.pipe.send((result, [bits.state for bits in _generators(args, kwargs)]))
                case "refused", message:
                    raise CheckFailed(message)
                case "done", reply:
                    return reply


def _serve(function, pipe):
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, key):
            def call_back(*args, **kwargs):
                pipe.send(("spy", key, args, kwargs))
                result, states = pipe.recv()
                for bits, state in zip(_generators(args, kwargs), states, strict=True):
                    bits.state = state
                return result

            return call_back

    while True:
        batch = Unpacker(io.BytesIO(pipe.recv_bytes())).load()
        try:
            with np.errstate(all="ignore"):
                pipe.send(("done", Caller().answer(function, batch)))
        except CheckFailed as failure:
            pipe.send(("refused", str(failure)))
