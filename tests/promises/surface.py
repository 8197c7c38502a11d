"""What a program may rely on: names, arguments, fields, flags and make targets.

``python -m tests.promises.surface > FILE`` records them for a release.
"""

import dataclasses
import enum
import inspect
import json
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import stochsim
from stochsim import cli

ROOT = Path(__file__).parents[2]
REFERENCE = re.compile(r"^\.\. auto(module|class|function):: (\S+)", re.MULTILINE)
TOOLING = ("stochsim.cli", "stochsim.course", "stochsim.checks.")  # their inside is free
SPECIAL = {"__call__", "__len__", "__iter__", "__getitem__", "__float__", "__format__"}


def modules():
    found = [info.name for info in pkgutil.walk_packages(stochsim.__path__, "stochsim.")]
    kept = [name for name in found if not name.startswith(TOOLING) and "._" not in name]
    return ["stochsim", *kept, "stochsim.course.page"]


def resolve(path):
    """The object at ``module:name.member``."""
    return pkgutil.resolve_name(path)


def parameters(function):
    """Each as [name, kind, default], where the default is None if there is none."""
    try:
        signature = inspect.signature(getattr(function, "py_func", function))
    except (TypeError, ValueError):
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else _default(p.default)]
        for p in signature.parameters.values()
    ]


def _default(value):
    return repr(value) if isinstance(value, int | float | str | tuple | None) else "..."


def members(cls):
    """The public methods, properties and fields that a class has from the library."""
    own = [base for base in cls.__mro__ if base.__module__.startswith("stochsim")]
    names = {name for base in own for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    return sorted(name for name in names if not name.startswith("_") or name in SPECIAL)


def exported():
    """The path of each name that a package exports or the reference lists."""
    pages = "\n".join(p.read_text("utf-8") for p in (ROOT / "chapters" / "library").glob("*.md"))
    listed = REFERENCE.findall(pages)
    paths = {":".join(name.rsplit(".", 1)) for kind, name in listed if kind != "module"}
    whole = {name for kind, name in listed if kind == "module"} | {"stochsim.course.page"}
    for name in modules():
        module = import_module(name)
        names = getattr(module, "__all__", None)
        if names is None and name in whole:
            names = [n for n, v in vars(module).items() if getattr(v, "__module__", "") == name]
        paths |= {f"{name}:{n}" for n in names or () if not n.startswith("_")}
    # A name is also promised in the module that defines it.
    for path in list(paths):
        home, name = getattr(resolve(path), "__module__", None), path.partition(":")[2]
        if home in modules() and hasattr(import_module(home), name):
            yield f"{home}:{name}", False
        yield path, True


def names():
    """Each promised path, with its parameters if it can be called."""
    table = {}
    for path, in_full in sorted(exported()):
        value = resolve(path)
        is_plain = not in_full or isinstance(value, enum.EnumType) or not callable(value)
        table[path] = None if is_plain else parameters(value)
        for member in members(value) if in_full and inspect.isclass(value) else ():
            method = getattr(value, member, None)
            table[f"{path}.{member}"] = parameters(method) if inspect.isroutine(method) else None
    return table


def commands():
    """For each command, its flags and positional arguments, with the number of values of each."""
    (parsers,) = (action.choices for action in cli._parser()._actions if action.choices)
    return {
        command: {
            flag: [action.nargs, action.required]
            for action in parser._actions
            for flag in action.option_strings or [action.dest]
        }
        for command, parser in parsers.items()
    }


def make_targets():
    return re.findall(r"^([a-z]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)


if __name__ == "__main__":
    rows = ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in names().items())
    others = {"modules": modules(), "commands": commands(), "make": make_targets()}
    head = "".join(f' "{key}": {json.dumps(value)},\n' for key, value in others.items())
    print(f'{{\n{head} "names": {{\n{rows}\n }}\n}}')
