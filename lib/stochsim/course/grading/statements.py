"""Cutting a student's cells into top-level statements, and finding where the tests stood.

Each statement is run by itself, so a line that fails or hangs takes no definition with it. They
are compiled here, and never run.
"""

import __future__

import ast
import dis
import re
import sys
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from types import CodeType

from stochsim.course.grading.magics import UNPARSABLE, parse, to_python
from stochsim.course.grading.reading import Cell
from stochsim.course.notebooks import TEST_HEADER

INDENTED = re.compile(r"\A(?:[ \t]*(?:#.*)?\n)*[ \t]+[^\s#]")
UNINDENTED_LINE = re.compile(r"^[^\s#)\]}].*", re.MULTILINE)
OPENING = ("def ", "class ", "@", "import ", "from ", "checks.")
BOUND_IN_TEXT = re.compile(r"^(?:def |class |(?=\w+ *=))(\w+)", re.MULTILINE)
PYTHON = "Python {}.{}".format(*sys.version_info)
ANY_NAME = "*"  # what a star import or a magic may bind


@dataclass(frozen=True, eq=False)
class Statement:
    """One statement: where it is, and its code or why it has none.

    ``kind`` is "function", "import" or "other". ``binds`` and ``uses`` are global names, the
    second with those used inside its functions. ``stores`` are those that its functions assign.
    """

    cell: int
    line: int
    text: str
    source: str  # of its whole cell, for the lines of a traceback
    code: CodeType | None = None
    error: str = ""
    kind: str = "other"
    binds: frozenset[str] = frozenset()
    uses: frozenset[str] = frozenset()
    stores: frozenset[str] = frozenset()

    @property
    def place(self) -> str:
        return f"cell {self.cell}, line {self.line}"


@dataclass(frozen=True)
class TestCell:
    """Where the student ran the test of an exercise, and on which function if the cell says."""

    exercise: str
    function: str | None = None


Step = Statement | TestCell


def steps(cells: Sequence[Cell]) -> list[Step]:
    """In order. The untouched answers are left out, since they could hide a solved copy."""
    found: list[Step] = []
    flags = 0
    for number, text in _rejoined([cell for cell in cells if cell.kind == "code"]):
        source, dropped = to_python(text)
        reason = "magics and shell commands are not run"
        for line, magic in dropped.items():
            binds = frozenset([ANY_NAME, *BOUND_IN_TEXT.findall(magic)])
            found.append(Statement(number, line, magic, source, error=reason, binds=binds))
        if re.search(r"^from __future__ import annotations", source, re.MULTILINE):
            flags = __future__.annotations.compiler_flag  # which lasts, in Jupyter
        found += _steps(number, source, flags)
    return found


def _rejoined(cells: list[Cell]) -> Iterator[tuple[int, str]]:
    """Mend the functions that were split between cells. A cell that runs by itself is whole."""
    start = 0
    while start < len(cells):
        end = last = start + 1
        while last < len(cells) and INDENTED.match(cells[last].source):
            last += 1
            is_broken = end == start + 1 and not _compiles(cells[start].source)
            if is_broken or not _compiles(textwrap.dedent(cells[last - 1].source)):
                if last - start > 20:
                    break
                if _compiles("\n".join(cell.source for cell in cells[start:last])):
                    end = last
        yield cells[start].number, "\n".join(cell.source for cell in cells[start:end])
        start = end


def _compiles(text: str) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            compile(to_python(text)[0], "", "exec", dont_inherit=True)
    except UNPARSABLE:
        return False
    return True


def _steps(cell: int, source: str, flags: int) -> Iterator[Step]:
    lines = source.split("\n")
    try:
        parts: list[ast.stmt | Step] = [*parse(source).body]
    except UNPARSABLE:
        parts = [part for block in _blocks(source) for part in _parts(cell, source, *block)]
    for part in parts:
        if not isinstance(part, ast.stmt):
            yield part
        elif test := _test_cell(part):
            yield test
        elif not _is_idle(part):
            # One missing package must not take with it the others of its line.
            is_import = isinstance(part, ast.Import)
            for node in [ast.Import([n]) for n in part.names] if is_import else [part]:  # type: ignore[attr-defined]
                text = lines[min(part.lineno, len(lines)) - 1].strip()
                yield _statement(ast.copy_location(node, part), cell, text, source, flags)


def _blocks(source: str) -> Iterator[tuple[int, str]]:
    """A cell that does not parse, cut before and after each definition; with the lines above."""
    cuts, previous, above = [0], "", 0
    for line in UNINDENTED_LINE.finditer(source):
        if not previous.startswith("@") and (
            line[0].startswith(OPENING) or previous.startswith(OPENING)
        ):
            cuts.append(line.start())
        previous = line[0]
    for start, end in pairwise([*cuts, len(source)]):
        yield above, source[start:end]
        above += source.count("\n", start, end)


def _parts(cell: int, source: str, above: int, block: str) -> Sequence[ast.stmt | Step]:
    try:
        return ast.increment_lineno(parse(block), above).body
    except UNPARSABLE as error:
        if test := TEST_HEADER.search(block):
            return [TestCell(test[1])]
        return [_refused(error, cell, above, source, frozenset(BOUND_IN_TEXT.findall(block)))]


def _refused(
    error: Exception, cell: int, above: int, source: str, binds: frozenset[str]
) -> Statement:
    line = above + (getattr(error, "lineno", None) or 1)
    text = "".join(source.split("\n")[line - 1 : line]).strip()
    reason = f"{type(error).__name__}: {getattr(error, 'msg', error)}"
    if re.search(r"""\bf["']|^type \w|^(def|class) \w+\[|^except \w+,""", text):
        reason += f" (the grader has {PYTHON}, and this may be the syntax of a later version)"
    return Statement(cell, line, text, source, error=reason, binds=binds)


def _statement(node: ast.stmt, cell: int, text: str, source: str, flags: int) -> Statement:
    try:
        with warnings.catch_warnings(action="ignore"):
            module = ast.Module([node], [])
            code = compile(module, f"<ipython-input-{cell}>", "exec", flags, dont_inherit=True)
    except UNPARSABLE as error:
        return _refused(error, cell, 0, source, frozenset(BOUND_IN_TEXT.findall(text)))
    names: dict[str, set[str]] = {"binds": set(), "uses": set(), "stores": set()}
    blocks = [code]
    for block in blocks:
        blocks += [constant for constant in block.co_consts if isinstance(constant, CodeType)]
        for step in dis.get_instructions(block):
            verb, _, scope = step.opname.partition("_")
            if scope in ("NAME", "GLOBAL") and verb == "LOAD":
                names["uses"].add(step.argval)
            elif scope in ("NAME", "GLOBAL") and verb in ("STORE", "DELETE") and block is code:
                names["binds"].add(step.argval)
            elif scope == "GLOBAL":
                names["stores"].add(step.argval)
    is_star = isinstance(node, ast.ImportFrom) and node.names[0].name == "*"
    if is_star or text.startswith("exec("):
        names["binds"].add(ANY_NAME)
    kind = "import" if isinstance(node, ast.Import | ast.ImportFrom) else "other"
    kind = "function" if isinstance(node, ast.FunctionDef | ast.ClassDef) else kind
    binds, uses, stores = map(frozenset, names.values())
    return Statement(cell, node.lineno, text, source, code, "", kind, binds, uses, stores)


def _test_cell(node: ast.stmt) -> TestCell | None:
    calls = [node.value] if isinstance(node, ast.Expr) else getattr(node, "decorator_list", [])
    for call in calls:
        match call:
            case ast.Call(
                ast.Attribute(ast.Name("checks"), "verify" | "exercise"),
                [ast.Constant(str(exercise)), *others],
            ):
                return TestCell(exercise, getattr(others[0], "id", None) if others else None)
    return None


def _is_idle(node: ast.stmt) -> bool:
    """An untouched answer, a call to the checks, or nothing at all."""
    match node:
        case ast.Pass() | ast.Expr(ast.Constant()):
            return True
        case ast.Expr(ast.Call(ast.Attribute(ast.Name("checks"), "score" | "start"))):
            return True
        case ast.Expr() | ast.Assign() if any(
            getattr(n, "attr", "") == "failed_arguments" for n in ast.walk(node)
        ):
            return True
        case ast.FunctionDef():
            match node.body[1:] if ast.get_docstring(node, clean=False) else node.body:
                case [ast.Raise(ast.Name(name) | ast.Call(ast.Name(name), []))]:
                    return name == "NotImplementedError"
    return False
