"""The seed and the time limit, which the environment gives."""

import math
import os
import sys
from pathlib import Path
from typing import Any

SEED_VARIABLE = "STOCHSIM_SEED"
TIMEOUT_VARIABLE = "STOCHSIM_TIMEOUT"
RAISE_VARIABLE = "_STOCHSIM_RAISE"  # set by the book's build, which a refusal must stop
DEFAULT_SEED = 0
DEFAULT_TIMEOUT_SECONDS = 60.0
DEFAULT_MEMORY_MEGABYTES = 2000


def _starting_environment() -> dict[str, str]:
    """That with which the process began, where the system keeps it; else that of this import."""
    try:
        entries = Path("/proc/self/environ").read_bytes().split(b"\0")
    except OSError:
        return dict(os.environ)
    return {key: value for key, _, value in (os.fsdecode(e).partition("=") for e in entries)}


AT_START = _starting_environment()


def current_shell() -> Any:
    """The IPython shell that runs this code, if one does."""
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None


def is_fixed(variable: str) -> bool:
    """Whether whoever started this notebook's kernel has decided, so that its cells cannot."""
    is_decided = AT_START.get(variable, "").strip() or "NBGRADER_EXECUTION" in AT_START
    return bool(is_decided) and current_shell() is not None


def _read(variable: str) -> str:
    return (AT_START if is_fixed(variable) else os.environ).get(variable, "").strip()


def is_overruled(variable: str) -> bool:
    return _read(variable) != os.environ.get(variable, "").strip()


def current_seed() -> int:
    """The value of ``STOCHSIM_SEED``, or the default that makes a rerun give the same verdict."""
    text = _read(SEED_VARIABLE) or str(DEFAULT_SEED)
    if not text.isdecimal():
        raise ValueError(f"{SEED_VARIABLE} must be a non-negative integer, got {text!r}")
    return int(text)


def current_timeout() -> float:
    """The value of ``STOCHSIM_TIMEOUT``, or the seconds that the grader allows by default."""
    text = _read(TIMEOUT_VARIABLE)
    try:
        seconds = float(text or DEFAULT_TIMEOUT_SECONDS)
    except ValueError:
        seconds = math.nan
    if not seconds > 0:
        raise ValueError(f"{TIMEOUT_VARIABLE} must be a positive number of seconds, got {text!r}")
    return seconds
