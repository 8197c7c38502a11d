"""What the course's own tests refuse and accept, beyond those written under `exercise`."""

import inspect
import random
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from stochsim.checks import Check, CheckFailed, registry
from stochsim.checks.runner import Unreadable
from stochsim.course.notebooks import Exercise, ExerciseSet
from tests.answers import judge
from tests.grading.samples import SETUP, outcomes, result_of

NOTEBOOKS_RNG = np.random.default_rng()


@pytest.fixture
def strictly(monkeypatch):
    def run(body, answer):
        test = registry.Definition("00-example", 1, (), body)
        monkeypatch.setitem(registry._definitions, test.id, test)
        return judge(test.id, answer)

    return run


def coins(check, answer):
    check.probability(check.rows(check.repeat(answer, times=2000)), 0.25, "both are heads")


@pytest.mark.parametrize(
    ("second", "text"),
    [
        (lambda: np.random.random(), "global generator of np.random"),  # noqa: NPY002
        (lambda: np.random.seed(0) or 0, "global generator of np.random"),  # noqa: NPY002
        (stats.uniform.rvs, "global generator of np.random"),
        (random.random, "global generator of the module random"),
        (NOTEBOOKS_RNG.random, "different results from the same seed"),
        (lambda: np.random.default_rng().random(), "different results from the same seed"),
    ],
)
def test_part_of_the_randomness_from_elsewhere_is_refused(second, text, strictly):
    second()  # as in a trial just above the test cell
    state = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    assert text in str(strictly(coins, lambda rng: max(second(), rng.random()) < 0.5))
    assert state == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002


@pytest.mark.parametrize(
    "child", [lambda rng: rng.spawn(1)[0], lambda rng: random.Random(int(rng.integers(2**62)))]
)
def test_a_generator_made_from_rng_is_accepted(child, strictly):
    assert isinstance(strictly(coins, lambda rng: child(rng).random() < 0.25), Check)


@pytest.mark.parametrize(
    ("family", "n"),
    [(stats.norm, 25_000), (stats.expon, 50_000), (stats.laplace, 60_000), (stats.cauchy, 100_000)],
    ids=["normal", "exponential", "Laplace", "Cauchy"],
)
@pytest.mark.parametrize("scale", [0.95, 1, 1.05])
def test_a_scale_5_percent_off_is_refused(family, n, scale, strictly):
    outcome = strictly(
        lambda check, answer: check.law(check.sample(answer, n=n), family(), "the draws"),
        lambda n, rng: family.rvs(scale=scale, size=n, random_state=rng),
    )
    assert isinstance(outcome, Check if scale == 1 else CheckFailed)


@pytest.mark.parametrize(
    ("spread", "bar", "text"),
    [
        (1, 1, None),
        (1, 0.8, "Wrong error bars"),
        (1, 1.2, "Wrong error bars"),
        (0.7, 0.7, "little"),
    ],
)
def test_an_estimator_of_known_spread(spread, bar, text, strictly):
    outcome = strictly(
        lambda check, answer: check.estimator(answer, truth=0, std=1, exact_std=True),
        lambda rng: (rng.normal(0, spread), bar * rng.normal(1, 0.05)),
    )
    assert text in str(outcome) if text else isinstance(outcome, Check)


def doubles(check, answer):
    inputs = [(np.arange(20.0),), (np.array([1.0, 3]),), (np.array([2.0]),)]
    mistakes = {"Squared.": np.square, "Three is special.": lambda x: 2 * x + (x == 3)}
    check.agrees(answer, lambda x: 2 * x, inputs, mistakes=mistakes, hint="Double it.")


@pytest.mark.parametrize(
    "package",
    [
        lambda y: y.astype(np.complex64),
        lambda y: y + 1e-17j,
        lambda y: [np.array([v]) for v in y],
        lambda y: (np.array([y[0]]), *y[1:]),
        lambda y: [Fraction(v) for v in y],
        lambda y: (y / 3).astype(np.float32).astype(float) * 3,
    ],
)
def test_packaging_does_not_matter(package, strictly):
    assert isinstance(strictly(doubles, lambda x: package(2 * x)), Check)


@pytest.mark.parametrize(
    ("answer", "text"),
    [
        (lambda x: x * x, "([1, 3]) gave 1 at index [0]; expected 2.\nLikely cause: Squared."),
        (lambda x: x * np.minimum(x, 3), "expected 2.\nReminder: Double it."),  # x² on [1, 3] only
        (lambda x: 2 * x + 1j, "where real numbers were expected"),
        (lambda x: 2 * x[:, None], "of shape (1, 1); expected shape (1,)"),
        (lambda x: 2.001 * x, "([2]) gave 4.002"),
    ],
)
def test_the_smallest_failing_input_is_shown_with_a_cause_that_fits_all(answer, text, strictly):
    assert text in str(strictly(doubles, answer))


def test_a_result_that_breaks_the_test_still_gets_a_verdict(strictly):
    outcome = strictly(lambda check, answer: check.require(check.call(answer)[3], ""), lambda: 1)
    assert isinstance(outcome, Unreadable)


def test_only_a_spy_sees_the_calls_of_an_answer_in_another_process(strictly, nursery, tmp_path):
    def body(check, answer):
        seen = []
        spy = check.spy(lambda x, rng: x + rng.random())
        value = check.run(answer, spy, seen.append)
        check.require((spy.inputs().tolist(), seen) == ([1, 2], []), "")
        check.close(value, spy.outputs().sum())
        check.require(np.ptp(spy.outputs()) != 1, "the generator has not moved")

    def answer(spy, other, rng):
        other(0)
        return spy(1, rng) + spy(rng=rng, x=2)

    assert isinstance(strictly(body, answer), CheckFailed)
    exercise = Exercise("00-example", 1, "answer", "", 'checks.verify("00-example", answer)')
    sets = [ExerciseSet("00-set", SETUP, (exercise,))]
    assert outcomes(result_of([inspect.getsource(answer)], sets, tmp_path, nursery)) == ["passed"]
