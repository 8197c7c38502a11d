"""Set 3 as a student leaves it."""

import nbformat

from tests.answers import ROOT

NAME = "03-monte-carlo.ipynb"
ENDLESS = """def jittered(f, n, rng):
    i = 0
    while i < n: i -= rng.random()
"""


def attempt(*solved, after_setup=None, **written):
    """The hand-out with some exercises solved, and others written as given (_ stands for -)."""
    notebook, solutions = (nbformat.read(ROOT / f / NAME, 4) for f in ("exercises", "solutions"))
    for cell, solution in zip(notebook.cells, solutions.cells, strict=True):
        name = cell.id.removeprefix("03-").removesuffix("-answer")
        if cell.id.endswith("-answer") and (name in solved or name.replace("-", "_") in written):
            cell.source = written.get(name.replace("-", "_"), solution.source)
    if after_setup:
        notebook.cells.insert(2, nbformat.v4.new_code_cell(after_setup))
    return notebook
