"""Turning what IPython accepts into Python, line for line, so that line numbers still hold."""

import ast
import re
import warnings

CELL_MAGIC = re.compile(r"\A(\s*)%%(\w+)(.*)")
WRAPPING = ("time", "capture", "prun")  # the code under them runs, and its definitions last
TIMED = re.compile(r"(^[ \t]*|= *)%time +", re.MULTILINE)
BARE = "pip|conda|cd|ls|cat|mkdir|pwd|run|load|timeit|matplotlib|pylab"  # typed without their %
MAGIC_LINE = re.compile(rf"([ \t]*)((?:[\w, ]+= *)?[%!].*|\??\?.*|[\w.]+\?\??\s*|(?:{BARE}) .*)")
PYLAB = "import numpy, matplotlib, numpy as np, matplotlib.pyplot as plt; from pylab import *"
RUN = re.compile(r"%?run +(?:-i +)?(\S+\.py) *")  # of a file that the notebook has written
HARMLESS = re.compile(r"%?(matplotlib|config|load_ext|autoreload)\b")
PROMPT = re.compile(r"^(>>>|\.\.\.|In \[\d+\]:| +\.\.\.:)( |$)", re.MULTILINE)
UNPARSABLE = (SyntaxError, ValueError, RecursionError, MemoryError)
MOST_TRIES = 30


def parse(text: str) -> ast.Module:
    with warnings.catch_warnings(action="ignore"):
        return ast.parse(text)


def to_python(cell: str) -> tuple[str, dict[int, str]]:
    """The cell as Python, as far as it can be, and the lines that were left out, by number."""
    if magic := CELL_MAGIC.match(cell):
        blank, name, argument = magic.groups()
        body = cell[magic.end() :]
        if name in ("writefile", "file") and argument.split():
            *flags, path = argument.split()
            opened = f"__import__('io').open({path!r}, {'a' if flags else 'w'!r}, encoding='utf-8')"
            refresh = "__import__('importlib').invalidate_caches()"
            return f"with {opened} as __file: __file.write({body[1:]!r}); {refresh}", {}
        if name not in WRAPPING:
            return "", {blank.count("\n") + 1: f"%%{name}{argument}"}
        cell = "\n" * blank.count("\n") + body
    if PROMPT.match(cell) and not cell.startswith("..."):
        cell = PROMPT.sub("", cell)
    lines, dropped = _unindented(TIMED.sub(r"\1", cell)).split("\n"), {}

    def drop(number: int) -> bool:
        if match := 0 < number <= len(lines) and MAGIC_LINE.fullmatch(lines[number - 1]):
            python = PYLAB if match[2].lstrip("%").startswith("pylab") else ""
            if script := RUN.fullmatch(match[2]):
                python = f"exec(open({script[1]!r}, encoding='utf-8').read())"
            lines[number - 1] = match[1] + (python or "pass")
            if not (python or HARMLESS.match(match[2])):
                dropped[number] = match[2]
        return bool(match)

    # Only a line that Python refuses is taken for a magic: `% m` may go on from the line above.
    for _ in range(MOST_TRIES):
        try:
            parse("\n".join(lines))
            return "\n".join(lines), dropped
        except UNPARSABLE as error:
            if not drop(getattr(error, "lineno", None) or 0):
                break
    for number, line in enumerate(lines, 1):
        if line.startswith(("%", "!")):
            drop(number)
    return "\n".join(lines), dropped


def _unindented(cell: str) -> str:
    """As in Jupyter, the indent of the first line is taken off every line that has it."""
    first = re.search(r"^([ \t]*)[^\s#]", cell, re.MULTILINE)
    return re.sub(f"^{first[1]}", "", cell, flags=re.MULTILINE) if first and first[1] else cell
