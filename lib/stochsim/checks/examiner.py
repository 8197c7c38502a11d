"""The half of `Check` that calls the answer and reads what comes back."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stochsim.checks.calling import Batch, Call, Caller, Reply
from stochsim.checks.returns import as_numbers, as_parts, same_results
from stochsim.checks.spies import Spy
from stochsim.checks.verdict import CheckFailed
from stochsim.validation import FloatArray

REPLAYED_SHARE = 20  # one call in so many is made twice, to see that `rng` decides its result
LONE_REPLAYS = 3  # and so many of the calls that are made by themselves


class Examiner:
    """The calls available to a test. A ``strict`` one also sees where randomness comes from."""

    def __init__(
        self, seed: np.random.SeedSequence, caller: Caller, *, strict: bool = False
    ) -> None:
        own_seed, self._answer_seeds = seed.spawn(2)
        self.rng = np.random.default_rng(own_seed)
        self._caller, self._strict = caller, strict
        self._spies: list[Spy] = []
        self._lone_replays = LONE_REPLAYS

    @property
    def last_call(self) -> str:
        """The latest call of the answer, in words."""
        return self._caller.last_call

    def spy(self, function: Callable[..., Any], name: str | None = None) -> Spy:
        """``function``, to be handed to the answer, with a record of its calls.

        A callback that records, counts or remembers must be a spy. The answer may run in another
        process, where any other callback is a copy. Calling back is slow there, so spy on a few
        runs only.
        """
        self._spies.append(Spy(function, name))
        return self._spies[-1]

    def call(self, answer: Any, *args: Any, parts: int | None = None) -> Any:
        """``answer(*args)``. With ``parts``, it must return that many things."""
        (result,) = self._caller.answer(answer, Batch([args])).results
        return result if parts is None else as_parts(result, self._subject, parts)

    def call_each(self, answer: Any, inputs: Sequence[tuple[Any, ...]]) -> list[Any]:
        """``answer(*args)`` for each input: in another process, faster than as many `call`."""
        return self._caller.answer(answer, Batch(inputs)).results

    def run(
        self,
        answer: Any,
        *args: Any,
        allow: Sequence[str] | None = None,
        parts: int | None = None,
        must_draw: bool = True,
    ) -> Any:
        """``answer(*args, rng=rng)``, once. An edge case may need ``must_draw=False``."""
        (result,) = self.each(answer, [args], allow=allow, must_draw=must_draw)
        return result if parts is None else as_parts(result, self._subject, parts)

    def repeat(
        self, answer: Any, *args: Any, times: int, allow: Sequence[str] | None = None
    ) -> list[Any]:
        """The results of independent calls of ``answer(*args, rng=rng)``.

        ``allow`` lists the methods of ``rng`` on offer; all are by default. ``"uniform"``,
        ``"normal"``, ``"exponential"``, ``"gamma"`` and ``"choice"`` include their variants.
        """
        return self.each(answer, [args] * times, allow=allow)

    def each(
        self,
        answer: Any,
        inputs: Sequence[tuple[Any, ...]],
        *,
        allow: Sequence[str] | None = None,
        must_draw: bool = True,
    ) -> list[Any]:
        """The results of independent calls of ``answer(*args, rng=rng)``, one for each input."""
        batch = Batch(inputs, self._next_seed(), allow)
        n_replayed = -(-len(inputs) // REPLAYED_SHARE) if self._strict else 0
        if len(inputs) == 1:
            self._lone_replays -= 1
            n_replayed *= self._lone_replays >= 0
        return self._draw(answer, batch, n_replayed, must_draw=must_draw)

    def numbers(self, value: Any, shape: tuple[int, ...] | None = None) -> FloatArray:
        """Something the answer returned, as an array of finite floats of the given shape."""
        return as_numbers(value, self._subject, shape)

    def parts(self, value: Any, count: int) -> tuple[Any, ...]:
        """The members of something the answer returned, which must be so many."""
        return as_parts(value, self._subject, count)

    def rows(self, results: Sequence[Any], shape: tuple[int, ...] = ()) -> FloatArray:
        """The results of the latest batch of calls, each of this shape, as one array."""
        try:
            return as_numbers(results, "", (len(results), *shape))
        except CheckFailed:
            call, rows = self._caller.call, []
            for i, result in enumerate(results):
                if call and len(call.batch.calls) == len(results):
                    call.index = i
                rows.append(self.numbers(result, shape))
            return np.array(rows)

    def _sample(
        self,
        answer: Any,
        args: tuple[Any, ...],
        n: int,
        shape: tuple[int, ...],
        allow: Sequence[str] | None,
    ) -> FloatArray:
        for size in (7, 1, 60, n) if self._strict else (7, n):
            batch = Batch([(*args, size)], self._next_seed(), allow)
            is_large = size == n
            (draws,) = self._draw(answer, batch, int(not is_large), must_draw=is_large)
            if size == 1 and np.shape(draws) == shape:  # SciPy's samplers drop that axis
                draws = [draws]
            draws = self.numbers(draws, (size, *shape))
        return draws

    def _next_seed(self) -> np.random.SeedSequence:
        """An answer can read its generator's seed, so a strict test does not derive it openly."""
        seed = self._answer_seeds.spawn(1)[0]
        if not self._strict:
            return seed
        digest = hashlib.sha256(seed.generate_state(4).tobytes()).digest()
        return np.random.SeedSequence(int.from_bytes(digest[:16]))

    @property
    def _subject(self) -> Call | str:
        """The latest call, which is put into words only if a message needs it."""
        return self._caller.call or "Your answer"

    def _draw(self, answer: Any, batch: Batch, n_replayed: int, *, must_draw: bool) -> list[Any]:
        n_spied = [len(spy.calls) for spy in self._spies]
        reply = self._caller.answer(answer, batch)
        if self._strict and reply.global_generator:
            self._refuse_global_generator(answer, batch, reply)
        if must_draw and not reply.drew:
            raise CheckFailed(
                f"{self.last_call} never drew from `rng`.",
                hint="All the randomness must come from the argument `rng`.",
            )
        if n_replayed and n_spied == [len(spy.calls) for spy in self._spies]:
            call = self._caller.call
            again = self._caller.answer(answer, replace(batch, calls=batch.calls[:n_replayed]))
            if not same_results(reply.results[:n_replayed], again.results):
                raise CheckFailed(
                    f"{self.last_call} gives different results from the same seed.",
                    hint="Pass `rng` on to every function that draws. The notebook's own `rng`, "
                    "a new generator or a value kept from an earlier call cannot stand in for it.",
                )
            self._caller.call = call
        return reply.results

    def _refuse_global_generator(self, answer: Any, batch: Batch, reply: Reply) -> None:
        """Unless it was touched once only, as a first import or a compilation may do."""
        kept = [list(spy.calls) for spy in self._spies]
        self._caller.shuffle_global_generators()
        if self._caller.answer(answer, batch).global_generator:
            raise CheckFailed(
                f"{self.last_call} uses the global generator of {reply.global_generator}.",
                hint="All the randomness must come from the argument `rng`. SciPy's samplers take "
                "it as random_state=rng.",
            )
        for spy, calls in zip(self._spies, kept, strict=True):
            spy.calls[:] = calls
