"""Keeping a test and the notebook around it from disturbing each other."""

import contextlib
import io
import itertools
import logging
import random
import sys
import warnings
from collections.abc import Iterator
from typing import TextIO

import numpy as np

from stochsim.checks.settings import current_shell

PRINTED_LINES, PRINTED_CHARACTERS, DISPLAYS = 20, 2000, 3


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """No warning and nothing on stderr, which nbgrader would read as a failure.

    A test may call the answer many thousand times, so only the start of what it prints is shown.
    """
    stream, stderr = _Excerpt(sys.stdout), sys.stderr
    _move_logging(stderr, stream)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            np.errstate(all="ignore"),
            contextlib.redirect_stdout(stream),
            contextlib.redirect_stderr(stream),
            _few_displays(),
        ):
            yield
    finally:
        _move_logging(stream, stderr)
        stream.finish()


@contextlib.contextmanager
def global_generators_kept() -> Iterator[None]:
    """Leave the global generators as the student had them."""
    numpys, pythons = np.random.get_state(legacy=False), random.getstate()  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(numpys)  # noqa: NPY002
        random.setstate(pythons)


@contextlib.contextmanager
def _few_displays() -> Iterator[None]:
    if (shell := current_shell()) is None:
        yield
        return
    publish, counter = shell.display_pub.publish, itertools.count()
    shell.display_pub.publish = lambda *a, **k: (
        publish(*a, **k) if next(counter) < DISPLAYS else None
    )
    try:
        yield
    finally:
        shell.display_pub.publish = publish


def _move_logging(old: object, new: object) -> None:
    for logger in (logging.root, *logging.root.manager.loggerDict.values()):
        for handler in getattr(logger, "handlers", ()):
            if vars(handler).get("stream") is old:
                handler.stream = new


class _Excerpt(io.StringIO):
    """Passes on the start of what is written to it."""

    def __init__(self, target: TextIO) -> None:
        super().__init__()
        self._target, self._shown, self._is_cut = target, "", False

    def write(self, text: str) -> int:
        if not self._is_cut:
            lines = (self._shown + text)[:PRINTED_CHARACTERS].splitlines(keepends=True)
            part = "".join(lines[:PRINTED_LINES])[len(self._shown) :]
            self._target.write(part)
            self._shown, self._is_cut = self._shown + part, part != text
        return len(text)

    def finish(self) -> None:
        if self._shown and not self._shown.endswith("\n"):
            self._target.write("\n")
        if self._is_cut:
            self._target.write("[The rest of what your answer printed is not shown.]\n")
        self._is_cut = True
