"""The Sphinx extension of the book, named in ``_config.yml``."""

import gc
import os
from typing import Any

from sphinx.application import Sphinx

from stochsim import __version__
from stochsim.checks.settings import RAISE_VARIABLE
from stochsim.course.book.downloads import NotebookLinks, offer_notebook
from stochsim.course.book.pages import adopt_nodes, repair_page
from stochsim.course.book.parallel import execute_in_parallel, write_in_parallel
from stochsim.course.book.solutions import hide_solution_markers, remove_solutions


def setup(app: Sphinx) -> dict[str, Any]:
    # Sphinx keeps millions of small nodes alive, and by default the collector keeps visiting
    # them.
    gc.set_threshold(200_000)
    os.environ[RAISE_VARIABLE] = "1"  # for the kernels: a wrong solution must stop the build
    app.add_config_value("stochsim_solutions", True, "env")
    app.add_directive("notebook-links", NotebookLinks)
    app.connect("env-before-read-docs", execute_in_parallel)
    app.connect("env-updated", write_in_parallel)
    app.connect("doctree-read", hide_solution_markers)
    app.connect("doctree-read", remove_solutions, priority=100)  # before images are collected
    app.connect("doctree-read", adopt_nodes, priority=900)
    app.connect("html-page-context", repair_page, priority=900)
    # Before the theme, which builds its download menu at priority 501.
    app.connect("html-page-context", offer_notebook, priority=400)
    return {"version": __version__, "parallel_read_safe": True}
