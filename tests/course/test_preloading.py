"""The book's kernels must behave as ordinary ones do."""

import subprocess
import sys
import time

import nbformat
import psutil
import pytest
from jupyter_client.manager import AsyncKernelManager
from nbclient import execute
from nbclient.exceptions import CellTimeoutError, DeadKernelError

from stochsim.course.book.preloading import PreloadedKernelManager
from tests.answers import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="kernels are forked on Linux only")

RECORD_PID = "import os, pathlib, time; pathlib.Path('pid').write_text(str(os.getpid()))"


def run(folder, *cells, **options):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    options = {"kernel_manager_class": PreloadedKernelManager, "timeout": 120, **options}
    execute(notebook, cwd=str(folder), kernel_name="python3", coalesce_streams=True, **options)
    return [cell.outputs for cell in notebook.cells]


def value(folder, code):
    return run(folder, code)[0][0].data["text/plain"]


def eventually(condition):
    for _ in range(1200):
        if condition():
            return True
        time.sleep(0.1)
    return False


def has_ended(folder):
    try:
        return psutil.Process(int((folder / "pid").read_text())).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_kernel_starts_in_its_folder_with_the_imports_made(tmp_path):
    code = "import os, sys; os.getcwd(), {'scipy.stats', 'stochsim.mcmc'} <= set(sys.modules)"
    assert value(tmp_path, code).replace("\n", "") == repr((str(tmp_path), True))


def test_a_notebook_leaves_nothing_to_the_next(tmp_path):
    assert (
        value(tmp_path, "import stochsim; stochsim.mark = 1; hasattr(stochsim, 'mark')") == "True"
    )
    assert value(tmp_path, "import stochsim; hasattr(stochsim, 'mark')") == "False"


def test_outputs_are_those_of_an_ordinary_kernel(tmp_path):
    cells = (
        "from matplotlib import pyplot; print('before'); pyplot.plot([0, 1]);",
        "pyplot.figure().gca().plot([1, 0]); pyplot.figure().gca().bar(0, 1); 6 * 7",
        "import multiprocessing; print(multiprocessing.get_start_method(), pyplot.get_fignums())",
        "import sys; print('careful', file=sys.stderr)",
    )
    forked = run(tmp_path, *cells)
    assert [len(outputs) for outputs in forked] == [2, 3, 1, 1]
    assert forked == run(tmp_path, *cells, kernel_manager_class=AsyncKernelManager)


def test_a_figure_is_not_drawn_before_it_is_shown(tmp_path):
    code = """
from matplotlib import pyplot
figure, idle_draws = pyplot.figure(), []
figure.gca()
figure.canvas.draw_idle = lambda: idle_draws.append(1)
"""
    assert run(tmp_path, code, "print(idle_draws)")[1][0].text == "[]\n"


def test_a_kernel_that_dies_is_noticed(tmp_path):
    with pytest.raises(DeadKernelError):
        run(tmp_path, "import os; os._exit(1)")


def test_a_kernel_that_hangs_is_stopped(tmp_path):
    deaf = "import signal\nfor s in signal.SIGINT, signal.SIGTERM: signal.signal(s, signal.SIG_IGN)"
    with pytest.raises(CellTimeoutError):
        run(
            tmp_path,
            RECORD_PID,
            f"{deaf}\ntime.sleep(600)",
            timeout_func=lambda cell: 1 if "sleep" in cell.source else 120,
        )
    assert has_ended(tmp_path)


def test_a_kernel_does_not_outlive_a_killed_build(tmp_path):
    cell = f"{RECORD_PID}; pathlib.Path('ready').touch(); time.sleep(600)"
    code = f"from tests.course.test_preloading import run; run({str(tmp_path)!r}, {cell!r})"
    with subprocess.Popen([sys.executable, "-c", code], cwd=ROOT) as build:
        started = eventually((tmp_path / "ready").exists)
        build.kill()
    assert started
    assert eventually(lambda: has_ended(tmp_path))


def test_no_port_is_chosen_for_a_kernel_in_advance(tmp_path):
    code = "import ipykernel; ipykernel.get_connection_info(unpack=True)['transport']"
    assert value(tmp_path, code) == "'ipc'"
