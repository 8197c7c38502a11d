"""Proving that a running loop cannot end, so that nobody waits for the time limit.

The proof covers the commonest slips: a ``while`` with no way out, whose condition is true and made
of plain numbers that its body never assigns. Such a loop goes on for ever or raises, and neither is
a pass. Any other loop is left to the clock.
"""

import ast
import linecache
from collections.abc import Callable, Iterator
from types import FrameType

import numpy as np

WAYS_OUT = (ast.Break, ast.Return, ast.Raise, ast.Yield, ast.YieldFrom, ast.Await)
HANDLERS = (ast.Try, ast.TryStar, ast.With)  # an exception may be the intended way out
SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.Lambda)
ARITHMETIC = (ast.Name, ast.Constant, ast.Compare, ast.BoolOp, ast.BinOp, ast.UnaryOp)


def endless_loop(frame: FrameType | None, is_students: Callable[[FrameType], bool]) -> str | None:
    """Why the answer that is at this frame will never return, in words, if that is certain."""
    found = None
    while frame and frame.f_code.co_qualname != "Caller._watched":
        function = _definition(frame) if is_students(frame) else None
        nodes = list(_within(function)) if function else None
        if nodes is None or any(isinstance(node, HANDLERS) for node in nodes):
            found = None  # this frame could catch what a loop further in raises
        else:
            proofs = (_proof(node, frame) for node in nodes if isinstance(node, ast.While))
            found = next(filter(None, proofs), found)
        frame = frame.f_back
    return found if frame else None


def _definition(frame: FrameType) -> ast.FunctionDef | None:
    code = frame.f_code
    try:
        tree = ast.parse("".join(linecache.getlines(code.co_filename)))
    except (SyntaxError, ValueError, RecursionError):
        return None
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef) and node.name == code.co_name:
            first_line = min([node.lineno, *(part.lineno for part in node.decorator_list)])
            if first_line == code.co_firstlineno:
                return node
    return None


def _within(node: ast.AST) -> Iterator[ast.AST]:
    """The nodes under this one that run in its own frame."""
    for child in ast.iter_child_nodes(node):
        yield child
        if not isinstance(child, SCOPES):
            yield from _within(child)


def _proof(loop: ast.While, frame: FrameType) -> str | None:
    code, inside = frame.f_code, list(_within(loop))
    if not loop.lineno <= (frame.f_lineno or 0) <= (loop.body[-1].end_lineno or 0):
        return None
    parts = [node for node in ast.walk(loop.test) if isinstance(node, ast.expr)]
    names = {part.id for part in parts if isinstance(part, ast.Name)}
    assigned = {n.id for n in inside if isinstance(n, ast.Name) and not isinstance(n.ctx, ast.Load)}
    values = {name: frame.f_locals.get(name) for name in names}
    is_frozen = (
        all(isinstance(part, ARITHMETIC) for part in parts)
        and not any(isinstance(node, (*WAYS_OUT, ast.Match)) for node in inside)
        and names <= set(code.co_varnames) - set(code.co_cellvars) - assigned
        and all(isinstance(value, int | float | np.number | np.bool_) for value in values.values())
    )
    try:
        if not (is_frozen and eval(ast.unparse(loop.test), {}, values)):
            return None
    except ArithmeticError:
        return None
    reason = f"nothing in it changes {' or '.join(sorted(names))}" if names else "it has no way out"
    line = linecache.getline(code.co_filename, loop.lineno).strip()
    return f"A loop is endless: {reason}.\nIn {code.co_name}, line {loop.lineno}: {line}"
