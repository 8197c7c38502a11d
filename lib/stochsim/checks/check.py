"""The object that a test receives: it calls the answer, then judges what came back."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stochsim.checks import estimators, formulas, kernels, laws
from stochsim.checks.calling import Caller
from stochsim.checks.examiner import Examiner
from stochsim.checks.pvalues import frequency_test, mean_test, sharp_mean_test
from stochsim.checks.returns import (
    SINGLE_PRECISION,
    as_numbers,
    first_difference,
    is_single_precision,
)
from stochsim.checks.verdict import CheckFailed
from stochsim.validation import FloatArray, as_positive

FALSE_REFUSAL_RATE = 1e-6
"""The most that the chance of refusing a correct answer can be, for a whole exercise."""

MAX_TESTS = 100
LEVEL = FALSE_REFUSAL_RATE / MAX_TESTS
PLAUSIBLE = 1e-4  # a mistake is named if the output would pass for it at this level
DOUBLE_PRECISION = 1e-8


class FaultyTest(RuntimeError):
    """The author of a test is at fault, and not the answer."""


class Check(Examiner):
    """The calls and judgements available to a test.

    In every judgement, ``mistakes`` maps the description of a classic mistake to what it would
    produce. It never affects the verdict: once an answer is refused, the mistake that explains
    the output is named as the likely cause. If none does, ``hint`` is given as a reminder.

    The course's own tests are ``strict``: they refuse randomness from outside ``rng``, and have
    sharper tests of laws and means. Those written under `exercise` are not, since their laws may
    be approximations that the sharper tests would see through.

    Attributes
    ----------
    rng : numpy.random.Generator
        For the test's own parameters and data. It follows ``STOCHSIM_SEED``.
    """

    def __init__(
        self, seed: np.random.SeedSequence, caller: Caller, *, strict: bool = False
    ) -> None:
        super().__init__(seed, caller, strict=strict)
        self.n_judgements = 0
        self.coverages: list[tuple[FloatArray, int]] = []  # read by the calibration
        self.p_values: list[float] = []  # so are these

    def sample(
        self,
        answer: Any,
        *args: Any,
        n: int,
        shape: tuple[int, ...] = (),
        allow: Sequence[str] | None = None,
    ) -> FloatArray:
        """The ``n`` draws of ``answer(*args, n, rng=rng)``, each of the given shape.

        The answer must also work for a small odd size, take all its randomness from ``rng``, and
        give independent draws.
        """
        draws = self._sample(answer, args, n, shape, allow)
        self.serially_independent(draws)
        return draws

    def require(
        self, condition: Any, message: str, cause: str | None = None, *, hint: str | None = None
    ) -> None:
        """Refuse unless a property holds that every correct answer has.

        Give a ``cause`` only if the output shows it, and otherwise a ``hint``.
        """
        self.n_judgements += 1
        if not condition:
            raise CheckFailed(message, cause, hint=hint)

    def agrees(
        self,
        answer: Any,
        reference: Callable[..., Any],
        inputs: Sequence[tuple[Any, ...]],
        *,
        parts: Sequence[str] = (),
        mistakes: Mapping[str, Callable[..., Any]] | None = None,
        hint: str | None = None,
        rtol: float = SINGLE_PRECISION,
        atol: float | None = None,
    ) -> None:
        """Refuse unless ``answer(*args)`` is `close` to ``reference(*args)`` for all the inputs.

        The smallest failing input is shown. ``mistakes`` are functions like the reference, and one
        is named only if it matches on every input. ``parts`` names the members of a returned tuple.
        """
        self.n_judgements += len(inputs)
        comparison = formulas.Comparison(parts, rtol, atol)
        formulas.compare(self._caller, answer, reference, inputs, comparison, mistakes or {}, hint)

    def close(
        self,
        value: Any,
        expected: Any,
        what: str | None = None,
        *,
        mistakes: Mapping[str, Any] | None = None,
        hint: str | None = None,
        rtol: float = SINGLE_PRECISION,
        atol: float | None = None,
    ) -> None:
        """Refuse unless ``value`` is ``expected``: exactly for integers, else in single precision.

        By default ``atol`` is a tenth of ``rtol`` times the largest expected entry.
        """
        self.n_judgements += 1
        if difference := first_difference(value, expected, rtol, atol):
            causes = (
                cause
                for cause, wrong in (mistakes or {}).items()
                if not first_difference(value, wrong, rtol, atol)
            )
            subject = self.last_call + (f", for {what}," if what else "")
            raise CheckFailed(f"{subject} {difference}.", next(causes, None), hint=hint)

    def equal(
        self,
        value: Any,
        expected: Any,
        what: str | None = None,
        *,
        mistakes: Mapping[str, Any] | None = None,
        hint: str | None = None,
        rtol: float = DOUBLE_PRECISION,
        atol: float = 0.0,
    ) -> None:
        """As `close`, for finite values and in double precision unless their type is float32."""
        as_numbers(value, self.last_call + (f", for {what}," if what else ""))
        floor: float | None = atol
        if rtol == DOUBLE_PRECISION and is_single_precision(value):
            rtol, floor = SINGLE_PRECISION, None if atol < 1e-6 else atol
        self.close(value, expected, what, mistakes=mistakes, hint=hint, rtol=rtol, atol=floor)

    def law(
        self,
        values: ArrayLike,
        law: Any,
        what: str,
        *,
        mistakes: Mapping[str, Any] | None = None,
        hint: str | None = None,
    ) -> None:
        """Refuse unless the independent ``values`` follow ``law``.

        A law is a frozen SciPy distribution, a continuous distribution function, or the vector
        of the probabilities of 0, 1, 2, ...
        """
        x = self.numbers(values).ravel()
        fit = laws.sharp_fit if self._strict else laws.fit
        misfit = fit(x, law)
        if self._rejects(misfit.p_value):
            raise CheckFailed(
                f"Wrong law for {what}: {misfit.evidence}.",
                _best(mistakes, lambda wrong: fit(x, wrong).p_value),
                hint=hint,
                plot=partial(laws.plot_fit, x=x, law=law, what=what),
            )

    def probability(
        self,
        events: ArrayLike,
        expected: float | tuple[float, float],
        what: str,
        *,
        mistakes: Mapping[str, float] | None = None,
        hint: str | None = None,
    ) -> None:
        """Refuse unless independent yes-or-no ``events`` have this probability, or range."""
        hits, n = np.count_nonzero(events), np.size(events)
        low, high = expected if isinstance(expected, tuple) else (expected, expected)
        finding = frequency_test(hits, n, low, high)
        if self._rejects(finding.p_value):
            bound = "" if low == high else "at most " if finding.observed > high else "at least "
            raise CheckFailed(
                f"Wrong probability that {what}: seen in {laws.percent(finding.observed)} of "
                f"{n:,} cases, expected {bound}{laws.percent(finding.expected)}.",
                _best(mistakes, lambda p: frequency_test(hits, n, p, p).p_value),
                hint=hint,
            )

    def independent(
        self, first: ArrayLike, second: ArrayLike, what: str, *, hint: str | None = None
    ) -> None:
        """Refuse unless ``first[i]`` and ``second[i]`` are independent, over independent pairs."""
        x, y = self.numbers(first), self.numbers(second)
        misfit = laws.dependence(x, y)
        if self._rejects(misfit.p_value):
            raise CheckFailed(
                f"Dependence between {what}: {misfit.evidence}.",
                hint=hint,
                plot=partial(laws.plot_pairs, x=x, y=y),
            )

    def serially_independent(self, draws: ArrayLike) -> None:
        """Refuse if neighbours, or the two halves of the sample, depend on each other."""
        rows = self.numbers(draws)
        rows = rows.reshape(len(rows), -1)
        half = (len(rows) - 1) // 2
        hint = "Each draw needs its own random numbers, and draws must not be grouped or sorted."
        for x in (rows[:, j] for j in sorted({0, rows.shape[1] - 1})):
            even, odd = x[0::2], x[1::2]
            self.independent(even[:half], odd[:half], "successive draws", hint=hint)
            self.independent(odd[:half], even[1 : half + 1], "successive draws", hint=hint)
            apart = x[(len(x) + 1) // 2 :]
            self.independent(x[: len(apart)], apart, "draws half a sample apart", hint=hint)

    def mean(
        self,
        values: ArrayLike,
        expected: float,
        what: str,
        *,
        std: float,
        mistakes: Mapping[str, float] | None = None,
        hint: str | None = None,
    ) -> None:
        """Refuse unless the independent ``values`` have this mean.

        ``std`` bounds the standard deviation of one value, for any correct answer. Nothing else
        is assumed. A bias above about ``10 * std / sqrt(len(values))`` is detected by a strict
        test, and one of twice that by any.
        """
        x, bound = self.numbers(values).ravel(), as_positive("std", std)
        self._unbiased(x, expected, what, [bound], mistakes, hint)

    def estimator(
        self,
        answer: Any,
        *args: Any,
        truth: float,
        std: float,
        runs: int = 1200,
        allow: Sequence[str] | None = None,
        mistakes: Mapping[str, float] | None = None,
        error_bar_mistakes: Mapping[str, float] | None = None,
        spread_hint: str | None = None,
        exact_std: bool = False,
    ) -> None:
        """Judge ``answer(*args, rng=rng)``, which returns (estimate, standard error).

        Over independent runs it must be unbiased for ``truth``, spread by no more than ``std``
        (else ``spread_hint`` is given), and have error bars that match its real spread.
        ``mistakes`` are given by the value they aim at, and ``error_bar_mistakes`` by the ratio
        of the reported error to the real one. Each run must be long enough to be nearly normal.

        If the statement fixes the method, say that ``std`` is exact. A narrower spread is then
        refused too, and the error bars are held to within 10% of it. Otherwise it takes 6,000
        runs to be sure of refusing a bar that is 20% off.
        """
        results = self.repeat(answer, *args, times=runs, allow=allow)
        call = self.last_call
        values, std_errors = self.rows([self.parts(r, 2) for r in results], (2,)).T
        errors = values - truth
        plot = partial(estimators.plot_runs, values=values, std_errors=std_errors, truth=truth)
        try:
            # A wide spread must not pass for a bias: both bounds have to refuse.
            bounds = [as_positive("std", std), max(std, errors.std())]
            self._unbiased(values, truth, f"the estimates of {call}", bounds, mistakes, None)
        except CheckFailed as failure:
            failure.plot = plot
            raise
        misfit = estimators.spread_misfit(errors, std)
        if self._rejects(misfit.p_value):
            message = f"The estimates of {call} are too far from the truth: {misfit.evidence}."
            raise CheckFailed(message, hint=spread_hint, plot=plot)
        misfits, spread = [estimators.error_bar_misfit(errors, std_errors)], errors.std()
        if exact_std:
            misfit = estimators.narrowness_misfit(errors, std)
            if self._rejects(misfit.p_value):
                message = f"The estimates of {call} vary too little: {misfit.evidence}."
                hint = "Use the method and the number of draws that the statement gives."
                raise CheckFailed(message, hint=hint, plot=plot)
            misfits.insert(0, estimators.bar_size_misfit(std_errors, std))
            spread = std if abs(spread / std - 1) < estimators.BAR_TOLERANCE else spread
            self.coverages.append((estimators.within(errors, std), runs))
        for misfit in misfits:
            if self._rejects(misfit.p_value):
                ratio = np.median(std_errors) / spread if spread else np.inf
                cause = estimators.closest_ratio(ratio, error_bar_mistakes or {})
                if cause is None and abs(errors.mean()) > 5 * errors.std() / np.sqrt(runs):
                    cause = f"The estimates are biased, by about {errors.mean():+.2g}."
                message = f"Wrong error bars from {call}: {misfit.evidence}."
                raise CheckFailed(message, cause, plot=plot)
        self.coverages.append((estimators.within(errors, std_errors), runs))

    def kernel(
        self,
        answer: Any,
        *args: Any,
        states: Sequence[Any],
        matrix: ArrayLike,
        n: int = 2000,
        allow: Sequence[str] | None = None,
        mistakes: Mapping[str, ArrayLike] | None = None,
        hint: str | None = None,
        near: Sequence[ArrayLike] = (),
    ) -> None:
        """Refuse unless ``answer(state, *args, rng=rng)`` steps by this transition ``matrix``.

        It makes ``n`` steps from each of the ``states``, which are numbers or arrays of one shape.
        ``mistakes`` are given by their matrices. A strict test pools all the steps against each of
        the matrices that are ``near``, such as that of a parameter 10% off.
        """
        k, shape = len(states), np.shape(states[0])
        calls = [(state, *args) for state in states for _ in range(n)]
        ends = self.rows(self.each(answer, calls, allow=allow), shape)
        counts = kernels.count_transitions(states, np.reshape(ends, (k, n, *shape)))

        def misfit(law: ArrayLike) -> laws.Misfit:
            kernel, others = kernels.as_kernel(law, k), [kernels.as_kernel(m, k) for m in near]
            if self._strict:
                return kernels.sharp_misfit(counts, kernel, states, others)
            return kernels.transition_misfit(counts, kernel, states)

        if self._rejects(misfit(matrix).p_value):
            if self._caller.call:
                self._caller.call.index = n * kernels.worst_start(counts, np.asarray(matrix))
            raise CheckFailed(
                f"Wrong transitions: {misfit(matrix).evidence}.",
                _best(mistakes, lambda wrong: misfit(wrong).p_value)
                or kernels.degenerate_cause(k * n - int(np.trace(counts)), k * n),
                hint=hint,
                plot=partial(kernels.plot_transitions, counts=counts, kernel=np.asarray(matrix)),
            )

    def step(
        self,
        answer: Any,
        *args: Any,
        starts: ArrayLike,
        moves: float | tuple[float, float],
        allow: Sequence[str] | None = None,
        mistakes: Mapping[str, float] | None = None,
        hint: str | None = None,
    ) -> FloatArray:
        """The result of ``answer(start, *args, rng=rng)`` from each of the independent ``starts``.

        Draw the starts from the target and pass the result to `law`, to test invariance. Since
        standing still leaves any law invariant, the state must also change with probability
        ``moves``, or one in that range. ``mistakes`` are given by their probability of a move.
        """
        before = np.asarray(starts)
        ends = self.each(answer, [(start, *args) for start in before], allow=allow)
        after = self.rows(ends, before.shape[1:])
        # A state that comes back in float32 has not moved.
        moved = ~np.isclose(after, before, rtol=2e-7, atol=0).reshape(len(before), -1).all(axis=1)
        extremes = {kernels.NEVER_MOVES: 0.0, kernels.NEVER_STAYS: 1.0}
        mistakes = {**(mistakes or {}), **extremes}
        self.probability(moved, moves, "a step moves", mistakes=mistakes, hint=hint)
        return after

    def _unbiased(
        self,
        x: FloatArray,
        expected: float,
        what: str,
        bounds: Sequence[float],
        mistakes: Mapping[str, float] | None,
        hint: str | None,
    ) -> None:
        test = sharp_mean_test if self._strict else mean_test
        if self._rejects(max(test(x, expected, std) for std in bounds)):
            noise = 4.5 * max(x.std(), 1e-9 * bounds[0]) / np.sqrt(len(x))
            raise CheckFailed(
                f"Bias in {what}: the average of {len(x):,} is {x.mean():.5g}, "
                f"and the exact value is {expected:.5g}.",
                _best(mistakes, lambda wrong: 1 - abs(x.mean() - wrong) / noise),
                hint=hint,
            )

    def _rejects(self, p_value: float) -> bool:
        """Spend one share of the exercise's risk of a false refusal."""
        self.n_judgements += 1
        self.p_values.append(p_value)
        if len(self.p_values) > MAX_TESTS:
            raise FaultyTest(
                f"a test may make {MAX_TESTS} statistical judgements; with more, a correct "
                f"answer could be refused with probability above {FALSE_REFUSAL_RATE:g}"
            )
        return p_value <= LEVEL


def _best(mistakes: Mapping[str, Any] | None, score: Callable[[Any], float]) -> str | None:
    scores = {cause: score(wrong) for cause, wrong in (mistakes or {}).items()}
    return max((c for c in scores if scores[c] > PLAUSIBLE), key=scores.__getitem__, default=None)
