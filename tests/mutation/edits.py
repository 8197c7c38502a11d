"""Small changes to the text of a solution."""

import ast
import copy
from itertools import pairwise

OPERATORS = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult}
OPERATORS |= {ast.BitAnd: ast.BitOr, ast.BitOr: ast.BitAnd, ast.And: ast.Or, ast.Or: ast.And}
COMPARISONS = {ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt}
COMPARISONS |= {ast.Eq: ast.NotEq, ast.NotEq: ast.Eq}
CALLS = {"min": "max", "minimum": "maximum", "argmin": "argmax", "floor": "ceil", "any": "all"}
CALLS |= {second: first for first, second in CALLS.items()}
JUMPS = (ast.Return, ast.Break, ast.Continue, ast.Raise)


def edited(source):
    """Pairs (description, new source), each with one change."""
    tree = ast.parse(source)
    seen = {ast.unparse(tree)}
    for parent in list(ast.walk(tree)):
        for field, value in ast.iter_fields(parent):
            for description, new in _changes(parent, field, value):
                setattr(parent, field, new)
                text, after = ast.unparse(ast.fix_missing_locations(tree)), _head(parent)
                setattr(parent, field, value)
                if text not in seen:
                    seen.add(text)
                    yield description or f"{_head(parent)} -> {after}", text


def _head(node):
    return ast.unparse(node).partition("\n")[0]


def _changes(parent, field, value):
    """New values for a field of a node, each with its description if it needs its own."""
    if isinstance(value, ast.AST):
        yield from ((None, new) for new in _replacements(parent, field, value))
    elif isinstance(value, list):
        for i, item in enumerate(value):
            for new in _replacements(parent, field, item):
                yield None, [*value[:i], new, *value[i + 1 :]]
        if field in ("body", "orelse") and not isinstance(parent, ast.Module):
            yield from _rearranged(value)


def _replacements(parent, field, node):
    if field == "op" and type(node) in OPERATORS:
        yield OPERATORS[type(node)]()
    elif field == "ops" and type(node) in COMPARISONS:
        yield COMPARISONS[type(node)]()
    elif field == "func" and getattr(node, "attr", getattr(node, "id", None)) in CALLS:
        yield (
            ast.Attribute(node.value, CALLS[node.attr])
            if isinstance(node, ast.Attribute)
            else ast.Name(CALLS[node.id])
        )
    elif isinstance(node, ast.Constant) and type(node.value) in (int, float):
        yield from map(ast.Constant, _near(parent, node.value))
    elif isinstance(node, ast.Name | ast.BinOp | ast.Call) and _is_index(parent, field):
        for operator in (ast.Add(), ast.Sub()):
            yield ast.BinOp(copy.deepcopy(node), operator, ast.Constant(1))


def _near(parent, number):
    if isinstance(number, float):
        return [round(1.1 * number, 12) or 0.1]
    if isinstance(parent, ast.UnaryOp) or getattr(parent, "arg", None) == "axis":
        return [number - 1 if number else 1]  # reshape reads any negative size as -1
    is_arithmetic = isinstance(parent, ast.BinOp) and number
    return [number + 1, number - 1, *([round(1.1 * number, 12)] if is_arithmetic else [])]


def _is_index(parent, field):
    if isinstance(parent, ast.Call) and field == "args":
        return ast.unparse(parent.func) in ("range", "np.arange")
    return field == "slice" or (isinstance(parent, ast.Slice) and field != "step")


def _rearranged(body):
    for i, line in enumerate(body):
        is_update = isinstance(line, ast.Assign) and bool(_writes(line) & _reads(line))
        if is_update or isinstance(line, ast.If | ast.AugAssign | ast.Expr):
            yield f"without: {_head(line)}", [*body[:i], ast.Pass(), *body[i + 1 :]]
    for i, (first, second) in enumerate(pairwise(body)):
        if _order_may_matter(first, second):
            description = f"swapped: {_head(first)} | {_head(second)}"
            yield description, [*body[:i], second, first, *body[i + 2 :]]


def _order_may_matter(first, second):
    """Two lines that share no variable which either changes give the same law in either order."""
    if isinstance(second, ast.Return) or isinstance(first, ast.FunctionDef):
        return False
    if any(isinstance(node, JUMPS) for line in (first, second) for node in ast.walk(line)):
        return not isinstance(second, ast.FunctionDef)
    return bool(
        _writes(first) & (_reads(second) | _writes(second)) or _reads(first) & _writes(second)
    )


def _reads(line):
    names = (node for node in ast.walk(line) if isinstance(node, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Load)}


def _writes(line):
    """The variables that are assigned, in whole or in part, or changed by a bare call."""
    changed = set()
    for node in ast.walk(line):
        if isinstance(getattr(node, "ctx", None), ast.Store):
            while hasattr(node, "value"):
                node = node.value
            changed |= {getattr(node, "id", "")}
        elif isinstance(node, ast.Expr):
            changed |= _reads(node) - {"np", "rng"}
    return changed
