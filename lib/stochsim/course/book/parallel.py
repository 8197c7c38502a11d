"""Spreading the build over the cores, where Jupyter Book would use one."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from jupyter_cache.executors.utils import single_nb_execution
from myst_nb.core.read import create_nb_reader
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger

from stochsim.course.book.preloading import PreloadedKernelManager

WORKERS = min(os.cpu_count() or 1, 8)


def execute_in_parallel(app: Sphinx, env: Any, docnames: list[str]) -> None:
    """Fill MyST-NB's cache of executed notebooks.

    A notebook that fails is left out of it, so MyST-NB runs it again, in an ordinary kernel, and
    reports the error in its usual way.
    """
    config = env.mystnb_config
    if config.execution_mode != "cache":
        return
    cache = get_cache(config.execution_cache_path)
    pending = {}
    for path in (Path(env.doc2path(name)) for name in docnames):
        text = path.read_text(encoding="utf-8")
        if reader := create_nb_reader(str(path), env.myst_config, config, text):
            notebook = reader.read(text)
            try:
                cache.match_cache_notebook(notebook)
            except KeyError:
                pending[path] = notebook

    def execute(path: Path) -> Any:
        return single_nb_execution(
            pending[path],
            str(path.parent),
            timeout=config.execution_timeout,
            allow_errors=False,
            kernel_manager_class=PreloadedKernelManager,
            # Printed text arrives in pieces, cut at any point. MyST-NB would end a line at each.
            coalesce_streams=True,
        )

    with ThreadPoolExecutor(WORKERS) as pool:
        for path, result in zip(pending, pool.map(execute, pending), strict=True):
            if result.err is None:
                getLogger(__name__).info(
                    "executed %s in %.1f s", path.relative_to(app.srcdir), result.time
                )
                bundle = CacheBundleIn(
                    result.nb, str(path), data={"execution_seconds": result.time}
                )
                cache.cache_notebook_bundle(bundle, check_validity=False, overwrite=True)


def write_in_parallel(app: Sphinx, env: Any) -> None:
    """To be called once the pages are read, since not every extension can read in parallel."""
    if sys.platform == "linux" and WORKERS > 1:  # Sphinx forks its writers
        app.parallel = WORKERS + 1  # it counts the process that feeds them
