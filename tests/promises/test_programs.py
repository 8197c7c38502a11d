"""A program written against a release keeps working. Each ``release-N/`` records one release."""

import json
from importlib import import_module
from pathlib import Path

import pytest

from tests.promises import surface

RECORDS = sorted(Path(__file__).parent.glob("release-*/surface.json"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
NAMED = ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")


@pytest.fixture(params=RECORDS, ids=lambda path: path.parent.name)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def breaks(old, new):
    """The ways in which a call that suited the parameters ``old`` may not suit ``new``."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            if kind not in [k for _, k, _ in new]:
                yield f"*{name} is gone"
        elif name not in now:
            yield f"{name} is gone"
        elif kind in POSITIONAL and (now[name][0] != place or now[name][1] not in POSITIONAL):
            yield f"{name} has moved"
        elif kind in NAMED and now[name][1] not in NAMED:
            yield f"{name} is no longer a keyword"
        elif default is not None and now[name][2] != default:
            yield f"the default of {name} has changed"
    for name, kind, default in new:
        if name not in [n for n, _, _ in old] and default is None and not kind.startswith("VAR_"):
            yield f"{name} is new, and required"


def faults(path, parameters):
    owner, _, member = path.rpartition(".")
    try:
        if ":" in owner and member in surface.members(surface.resolve(owner)) and not parameters:
            return []  # a field without a default is not an attribute of its class
        value = surface.resolve(path)
    except (ImportError, AttributeError):
        return ["it is gone"]
    return list(breaks(parameters, surface.parameters(value))) if parameters is not None else []


def test_released_names_keep_their_arguments(released):
    found = {path: faults(path, parameters) for path, parameters in released["names"].items()}
    assert {path: reasons for path, reasons in found.items() if reasons} == {}


def test_released_modules_keep_their_paths(released):
    assert all(import_module(name) for name in released["modules"])


def test_released_commands_keep_their_flags(released):
    now = surface.commands()
    for command, flags in released["commands"].items():
        assert flags.items() <= now[command].items(), command
        assert not [f for f, (_, needed) in now[command].items() if needed and f not in flags]
    assert set(released["make"]) <= set(surface.make_targets())


@pytest.mark.parametrize(
    ("later", "reason"),
    [
        (lambda a, b=1, *, c=2, d=3: 0, None),
        (lambda a, b=1, c=2: 0, None),
        (lambda a, b=1: 0, "c is gone"),
        (lambda b, a=1, *, c=2: 0, "a has moved"),
        (lambda a, *, b=1, c=2: 0, "b has moved"),
        (lambda a, /, b=1, *, c=2: 0, "a is no longer a keyword"),
        (lambda a, b=5, *, c=2: 0, "the default of b has changed"),
        (lambda a, b=1, *, c=2, d: 0, "d is new, and required"),
    ],
)
def test_each_kind_of_break_is_seen(later, reason):
    old = surface.parameters(lambda a, b=1, *, c=2: 0)
    assert next(breaks(old, surface.parameters(later)), None) == reason


@pytest.mark.parametrize("path", ["stochsim:Absent", "stochsim:Estimate.absent", "stochsim.no:x"])
def test_a_missing_name_is_seen(path):
    assert faults(path, None) == ["it is gone"]
