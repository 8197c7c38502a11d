"""Answers that do not end."""

import contextlib
import signal
import time

import numpy as np
import pytest

from stochsim import checks
from stochsim.checks import Status, notebook, settings, watchdog
from tests.answers import judge


def spinning(observed, simulate, n, rng):
    while True:
        observed += 0


def sleeping(observed, simulate, n, rng):
    time.sleep(10**6)


def deaf(observed, simulate, n, rng):
    while True:
        try:
            while True:
                try:
                    time.sleep(1)
                except:  # noqa: E722
                    n += 1
        except BaseException:
            n += 1


def gives_up(observed, simulate, n, rng):
    with contextlib.suppress(BaseException):
        time.sleep(10**6 * (observed == 6))
    return right(observed, simulate, n, rng)


def right(observed, simulate, n, rng):
    return (1 + np.sum(simulate(n, rng) >= observed)) / (1 + n)


@pytest.mark.parametrize("answer", [spinning, sleeping, deaf, gives_up])
def test_an_endless_answer_is_stopped(answer):
    handler = signal.getsignal(signal.SIGINT)
    failure = judge("03-p-value", answer, seconds=0.5)
    assert failure.status is Status.TIMEOUT
    assert answer is gives_up or f"In {answer.__name__}, line " in str(failure)
    assert signal.getsignal(signal.SIGINT) is handler


def forgets_to_count(observed, simulate, n, rng):
    i = total = 0
    while i < n and observed:
        total += np.sum(rng.random(3))


def test_a_loop_that_cannot_end_is_stopped_without_waiting(monkeypatch):
    monkeypatch.setattr(watchdog, "PROOF_SECONDS", 0.02)
    failure = judge("03-p-value", forgets_to_count, seconds=60)
    assert failure.status is Status.TIMEOUT
    assert "nothing in it changes i or n or observed.\nIn forgets_to_count, line" in str(failure)


def ends_by_break(items):
    while True:
        if not items.pop():
            break


def ends_by_exception(items):
    def drain():
        while True:
            items.pop()

    with contextlib.suppress(IndexError):
        drain()


def ends_by_mutation(items):
    left = np.array(len(items))
    while left > 0:
        np.subtract(left, 1, out=left)


def ends_by_closure(items):
    def take():
        nonlocal left
        left -= 1

    left = len(items)
    while left:
        take()


def ends_by_assignment(items):
    left = len(items)
    while left:
        for left in [items.pop()]:  # noqa: B007
            pass


def ends_with_its_consumer(items):
    def forever():
        while True:
            yield items.pop()

    all(forever())


@pytest.mark.parametrize("loop", [v for k, v in list(globals().items()) if k.startswith("ends_")])
def test_a_long_loop_that_will_end_is_left_alone(loop, monkeypatch):
    monkeypatch.setattr(watchdog, "PROOF_SECONDS", 0.02)

    def answer(*args, rng):
        loop(list(range(200_000)))
        return right(*args, rng)

    assert isinstance(judge("03-p-value", answer, seconds=600), checks.Check)


def test_a_loop_that_fills_the_memory_is_stopped(monkeypatch):
    def hoarding(observed, simulate, n, rng):
        kept = []
        while len(kept) < 1000:
            kept.append(time.sleep(0.01) or np.ones(10**5))

    monkeypatch.setattr(settings, "DEFAULT_MEMORY_MEGABYTES", 50)
    assert "over 50 MB" in str(judge("03-p-value", hoarding, seconds=600))


def test_a_slow_pass_comes_with_a_warning(monkeypatch, capsys):
    checks.verify("03-p-value", right)
    assert "slow" not in capsys.readouterr().out
    monkeypatch.setattr(notebook, "SLOW_SHARE", 0)
    checks.verify("03-p-value", right)
    assert "the grader stops a test after 60 s" in capsys.readouterr().out


@pytest.mark.parametrize("text", ["0", "soon", "nan"])
def test_a_bad_limit_is_named(text, monkeypatch):
    monkeypatch.setenv("STOCHSIM_TIMEOUT", text)
    with pytest.raises(ValueError, match="STOCHSIM_TIMEOUT must be a positive"):
        checks.verify("03-p-value", right)
