"""A fault of the machine is never a student's zero, and a run that is cut short loses nothing."""

import contextlib
import csv
import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
import zipfile
from dataclasses import replace
from pathlib import Path
from unittest import mock

import nbformat
import psutil
import pytest

from stochsim import cli
from stochsim.course.grading import limits
from stochsim.course.grading.journal import locked
from stochsim.course.grading.workers.nursery import MachineFault, Nursery
from tests.checks.notebooks import attempt
from tests.grading.samples import answer, outcomes, result_of, small_set

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the faults are staged by signals")

GRADE = [Path(sys.executable).with_name("stochsim"), "grade", "--jobs=1"]
BUSY = "import time\n    end = time.process_time() + 1\n    while time.process_time() < end: pass"


@contextlib.contextmanager
def meddling(act, n_workers=1):
    """Do something to the first workers, while they compute an answer."""
    start, threads = Nursery.start, []

    def when_busy(process):
        while sum(process.cpu_times()[:2]) < 0.4:
            time.sleep(0.01)
        act(process)

    def watched(self, megabytes):
        handle = start(self, megabytes)
        if len(threads) < n_workers:
            threads.append(threading.Thread(target=when_busy, args=[handle.process], daemon=True))
            threads[-1].start()
        return handle

    with mock.patch.object(Nursery, "start", watched):
        yield
    assert len(threads) == n_workers


def suspend(process):
    process.suspend()
    time.sleep(4)
    process.resume()


@pytest.mark.parametrize("fault", [psutil.Process.kill, suspend])
def test_a_killed_or_suspended_worker_costs_nothing(fault, nursery, tmp_path):
    cells = [answer(1, f"{BUSY}\n    return x")]
    with meddling(fault):
        result = result_of(cells, [small_set(1)], tmp_path, nursery, timeout=2.5)
    assert outcomes(result) == ["passed"]


def test_a_worker_that_is_starved_for_long_stops_the_run(nursery, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "patience", lambda seconds: 0.3 if seconds == 60 else 600)
    with pytest.raises(MachineFault, match="too busy"):
        result_of([answer(1, "while x: x += 1")], [small_set(1)], tmp_path, nursery)


def test_crashes_on_a_machine_with_no_memory_left_stop_the_run(nursery, tmp_path, monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: mock.Mock(available=10**7))
    with meddling(psutil.Process.kill, 2), pytest.raises(MachineFault, match="10 MB free"):
        result_of([answer(1, f"{BUSY}\n    return x")], [small_set(1)], tmp_path, nursery)


def test_a_full_disk_under_an_unconfined_worker_stops_the_run(nursery, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: mock.Mock(free=0))
    cells = [answer(1, "open('/dev/full', 'wb', 0).write(b'!'); return x")]
    with pytest.raises(MachineFault, match="is full"):
        result_of(cells, [small_set(1)], tmp_path, replace(nursery, plan=None))


def test_a_broken_installation_is_not_blamed_on_the_student(nursery, tmp_path):
    with pytest.raises(MachineFault, match="No module named 'absent'"):
        result_of([answer(1)], [replace(small_set(1), setup="import absent")], tmp_path, nursery)


@pytest.fixture
def folder(tmp_path):
    """A class of three with 2 points each. The second is slow."""
    for name in "abc":
        (tmp_path / "in" / name).mkdir(parents=True)
        slow = "import subprocess; p = subprocess.Popen(['sleep', '600']); p.wait(2)"
        notebook = attempt("p-value", after_setup=slow if name == "b" else None)
        nbformat.write(notebook, tmp_path / "in" / name / "03.ipynb")
    return tmp_path


def totals(folder):
    return list(csv.reader((folder / "grades" / "totals.csv").read_text().splitlines()))[1:]


def in_the_middle(folder, *options):
    """A run that has graded the first student and is on the second, and its other processes."""
    (folder / "tmp").mkdir()
    environment = os.environ | {"TMPDIR": str(folder / "tmp")}
    run = psutil.Popen(
        [*GRADE, "in", *options], cwd=folder, env=environment, stdout=subprocess.PIPE
    )
    while True:
        assert run.poll() is None
        with contextlib.suppress(psutil.Error):
            family = run.children(recursive=True)
            if "sleep" in [process.name() for process in family]:
                return run, family
        time.sleep(0.05)


def survivors(family):
    alive = psutil.wait_procs(family, timeout=30)[1]
    return [process for process in alive if process.status() != psutil.STATUS_ZOMBIE]


@pytest.mark.parametrize(("number", "sandbox"), [(signal.SIGHUP, "auto"), (signal.SIGKILL, "off")])
def test_a_closed_terminal_loses_nothing_and_leaves_no_process(number, sandbox, folder):
    run, family = in_the_middle(folder, f"--sandbox={sandbox}")
    run.stdout.close()
    run.send_signal(number)
    run.wait()
    assert survivors(family) == []
    if number == signal.SIGHUP:
        assert totals(folder) == [["a", "2"]]
        assert "partial" in (folder / "grades" / "class.html").read_text()
        assert not list((folder / "tmp").iterdir())
    again = subprocess.run([*GRADE, "in", f"--sandbox={sandbox}"], cwd=folder, capture_output=True)
    assert b"had graded 1 notebook" in again.stdout
    assert totals(folder) == [[name, "2"] for name in "abc"]
    if sandbox == "off":
        assert again.stdout.count(b"not confined") == 1
        assert json.loads((folder / "grades" / "run.json").read_text())["confined"] is False


def test_a_run_outlives_the_killing_of_all_its_other_processes(folder):
    run, family = in_the_middle(folder)
    for process in family:
        with contextlib.suppress(psutil.Error):
            process.kill()
    run.communicate()
    assert (run.returncode, totals(folder)) == (0, [[name, "2"] for name in "abc"])


def test_a_second_run_into_one_folder_is_refused(folder):
    with locked(folder / "grades"):
        second = subprocess.run([*GRADE, "in"], cwd=folder, capture_output=True, text=True)
    assert (second.returncode, "another run is writing" in second.stderr) == (2, True)


def test_too_low_a_ulimit_is_refused(folder):
    command = ["sh", "-c", 'ulimit -v 2500000; exec "$@"', "sh", *GRADE, "in"]
    refused = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (refused.returncode, "ulimit -v" in refused.stderr) == (2, True)


def test_a_full_disk_while_unpacking_stops_the_run(tmp_path, monkeypatch, capsys):
    with zipfile.ZipFile(tmp_path / "class.zip", "w") as archive:
        archive.writestr("a/03.ipynb", "{}")
    full = OSError(errno.ENOSPC, "No space left on device")
    monkeypatch.setattr(shutil, "copyfileobj", mock.Mock(side_effect=full))
    assert cli.main(["grade", str(tmp_path / "class.zip"), f"--out={tmp_path}/grades"]) == 2
    assert "No space left" in capsys.readouterr().err
    assert not (tmp_path / "grades").exists()
