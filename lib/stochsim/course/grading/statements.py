"""Cutting a student's cells into top-level statements.

Each is run by itself. How the code was spread over cells then makes no difference, and a line
that fails or hangs takes no definition with it.
"""

import ast
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from IPython.core.inputtransformer2 import TransformerManager

from stochsim.course.notebooks import TEST_HEADER

# The magics that wrap ordinary code, whose definitions last.
WRAPPING_MAGIC = re.compile(r"\A\s*%%(?:time|capture|prun)\b.*|(^[ \t]*|= *)%time +", re.MULTILINE)
INDENTED = re.compile(r"\A(?:[ \t]*(?:#.*)?\n)*[ \t]+[^\s#]")
UNINDENTED_LINE = re.compile(r"^[^\s#)\]}].*", re.MULTILINE)
UNPARSABLE = (SyntaxError, ValueError, RecursionError, MemoryError)


@dataclass(frozen=True)
class Statement:
    """Python source, and its syntax error if it has one."""

    source: str
    error: str = ""


def students_statements(cells: Iterable[str]) -> list[Statement]:
    """All but the tests, and the untouched answers, which could hide a solved copy."""
    return [statement for cell in _rejoined(cells) for statement in _statements(cell)]


def _rejoined(cells: Iterable[str]) -> list[str]:
    """Mend the functions that were split between cells."""
    joined: list[str] = []
    in_function = False
    for cell in cells:
        if in_function and INDENTED.match(cell):
            joined[-1] += f"\n{cell}"
        else:
            joined.append(WRAPPING_MAGIC.sub(r"\1", cell))
        if lines := UNINDENTED_LINE.findall(cell):
            in_function = lines[-1].startswith(("def ", "class "))
    return joined


def _statements(cell: str) -> Iterator[Statement]:
    try:
        yield from _parsed(cell)
    except UNPARSABLE:
        for block in _blocks(cell):
            try:
                yield from _parsed(block)
            except UNPARSABLE as error:
                if not TEST_HEADER.search(block):
                    yield Statement(block, _describe(error))


def _parsed(text: str) -> list[Statement]:
    with warnings.catch_warnings(action="ignore"):
        nodes = ast.parse(TransformerManager().transform_cell(text)).body
    return [Statement(ast.unparse(n)) for n in nodes if not (_is_test(n) or _is_untouched(n))]


def _blocks(cell: str) -> list[str]:
    """A cell that does not parse, cut before and after each definition."""
    cuts, previous = [0], ""
    opening = ("def ", "class ", "@", "import ", "from ")
    for line in UNINDENTED_LINE.finditer(cell):
        if not previous.startswith("@") and (
            line[0].startswith(opening) or previous.startswith(opening)
        ):
            cuts.append(line.start())
        previous = line[0]
    return [cell[start:end] for start, end in pairwise([*cuts, len(cell)])]


def _describe(error: Exception) -> str:
    if isinstance(error, SyntaxError):
        return f"{type(error).__name__}: {error.msg}, in `{(error.text or '').strip()}`"
    return f"{type(error).__name__}: {error}"


def _is_test(node: ast.stmt) -> bool:
    if isinstance(node, ast.FunctionDef):
        return any(ast.unparse(d).startswith("checks.exercise(") for d in node.decorator_list)
    return ast.unparse(node).startswith(("checks.verify(", "checks.score("))


def _is_untouched(node: ast.stmt) -> bool:
    if not isinstance(node, ast.FunctionDef):
        return False
    body = node.body[1:] if ast.get_docstring(node) else node.body
    return [ast.unparse(line).removesuffix("()") for line in body] == ["raise NotImplementedError"]
