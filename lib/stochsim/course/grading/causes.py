"""Saying why a name was not defined, when that is what went wrong."""

import re
from collections.abc import Mapping, Sequence

from stochsim.checks import Status
from stochsim.course.grading.magics import WRAPPING
from stochsim.course.grading.reading import Cell
from stochsim.course.grading.statements import ANY_NAME, Statement

UNDEFINED = re.compile(r"""[`'](\w+)[`'] is not defined""")


def explained(
    status: Status,
    message: str,
    function: str,
    cells: Sequence[Cell],
    failures: Mapping[Statement, str],
) -> tuple[Status, str]:
    """The verdict, with the skipped statement or the misplaced cell that is behind it."""
    if not (missing := UNDEFINED.search(message)):
        return status, message
    name = missing[1]
    if cause := _failed_definition(name, failures):
        return Status.ERROR, f"{name} could not be defined. {cause}"
    if name != function:
        wild = [s for s in failures if ANY_NAME in s.binds and not s.text.startswith(("!", "%pip"))]
        if wild:
            message += f"\nIt may come from {_told(wild[0], failures[wild[0]])}"
        return status, message
    header = re.compile(rf"^[ \t]*(#[ \t]*)?def {name}\(", re.MULTILINE)
    for cell in cells:
        if (found := header.search(cell.source)) and cell.kind != "code":
            kind = "Markdown" if cell.kind == "markdown" else "raw"
            return Status.NOT_ATTEMPTED, (
                f"{name} is in cell {cell.number}, which is a {kind} cell and is not run: "
                "make it a code cell."
            )
        if (
            found
            and (magic := re.match(r"\s*(%%\w+)", cell.source))
            and magic[1][2:] not in WRAPPING
        ):
            return Status.NOT_ATTEMPTED, (
                f"{name} is under {magic[1]}, in cell {cell.number}, which does not define it."
            )
        if found and found[1]:
            return Status.NOT_ATTEMPTED, f"{name} is commented out, in cell {cell.number}."
    if any(header.search(cell.source) for cell in cells):
        return Status.NOT_ATTEMPTED, "Not attempted."
    return Status.NOT_ATTEMPTED, f"No code cell of the notebook defines {name}."


def _failed_definition(name: str, failures: Mapping[Statement, str]) -> str:
    """The statement that should have bound it, and so on back to the first that failed."""
    chain: list[Statement] = []
    while culprits := [s for s in failures if name in s.binds and s not in chain]:
        chain.append(culprits[-1])
        missing = UNDEFINED.search(failures[chain[-1]])
        name = missing[1] if missing else ""
    return " ".join(f"See {_told(s, failures[s])}" for s in dict.fromkeys(chain[:1] + chain[-1:]))


def _told(statement: Statement, error: str) -> str:
    return f"{statement.place}, `{statement.text[:100]}`: {error[:300]}."
