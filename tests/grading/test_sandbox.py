"""What a student's code can reach. Each guard is tried on files and a socket made here."""

import os
import shutil
import socket
import sys
import textwrap
from dataclasses import replace

import psutil
import pytest

from stochsim import checks
from stochsim.course.grading import limits
from stochsim.course.grading.workers import sandbox
from stochsim.course.grading.workers.nursery import MachineFault, open_nursery
from stochsim.course.source import PACKAGE
from tests.answers import ROOT
from tests.grading.samples import answer, outcomes, result_of, small_set


@pytest.fixture(params=[0, -1], ids=["best plan", "user namespace"])
def attempt(request, nursery, tmp_path):
    """Runs a body as the answer, and returns the verdict."""
    if sys.platform != "linux" or not shutil.which("bwrap"):
        pytest.skip("bubblewrap is not installed; on Debian, `apt install bubblewrap`")
    if not nursery.plan:
        pytest.skip(f"this machine allows no sandbox: {nursery.reason}")
    chosen = replace(nursery, plan=sandbox.plans([])[-1]) if request.param else nursery

    def run(body, *, confined=True):
        body = textwrap.indent(f"import os, sys\n{body}\nreturn x", "    ").lstrip()
        where = chosen if confined else replace(nursery, plan=None)
        return outcomes(result_of([answer(1, body)], [small_set(1)], tmp_path, where))[0]

    run.plan = chosen.plan
    return run


def test_the_lecturers_files_the_solutions_and_the_tests_are_out_of_sight(attempt, tmp_path):
    (marks := tmp_path / "marks.txt").write_text("private")
    for path in (marks, *ROOT.glob("solutions/01-*"), *PACKAGE.glob("checks/sets/ch01_*")):
        assert attempt(f"open({str(path)!r})", confined=False) == "passed"
        assert "FileNotFoundError" in attempt(f"open({str(path)!r})")
    assert attempt("assert not [m for m in sys.modules if 'checks.sets.' in m]") == "passed"


def test_submissions_stay_hidden_inside_a_folder_that_is_shown(attempt, tmp_path):
    inside = PACKAGE / "datasets" / "data"
    with open_nursery("required", [inside, PACKAGE / "cli.py"]) as nursery:
        body = f"import os; assert not os.listdir({str(inside)!r}); return x"
        assert outcomes(result_of([answer(1, body)], [small_set(1)], tmp_path, nursery)) == [
            "passed"
        ]
        assert "AssertionError" in attempt(body)


def test_there_is_no_network(attempt):
    with socket.create_server(("127.0.0.1", 0)) as server:
        body = f"import socket; socket.create_connection({server.getsockname()!r}, 5)"
        assert attempt(body, confined=False) == "passed"
        assert "ConnectionRefusedError" in attempt(body)


def test_only_the_workers_own_folder_can_be_written(attempt):
    places = [str(PACKAGE), "/", "/dev"]
    assert attempt(f"assert not any(os.access(p, os.W_OK) for p in {places})") == "passed"
    assert (
        attempt("assert 'CapEff:\\t0000000000000000' in open('/proc/self/status').read()")
        == "passed"
    )
    n_files = limits.DISK_BYTES // 10**7 + 1
    assert "No space left" in attempt(
        f"for i in range({n_files}): open(f'{{i}}', 'wb').write(bytes(10**7))"
    )


def test_processes_are_limited(attempt):
    if os.geteuid() == 0 and not attempt.plan.as_spare_user:
        pytest.skip("root is exempt")
    start = "import subprocess\nkept = [subprocess.Popen(['sleep', '60']) for _ in range({})]"
    assert attempt(start.format(10)) == "passed"
    assert "BlockingIOError" in attempt(start.format(limits.PROCESSES + 1))


@pytest.mark.parametrize("confined", [True, False])
def test_nothing_of_one_student_is_left_for_the_next(attempt, confined, tmp_path, monkeypatch):
    monkeypatch.setenv("LECTURERS_TOKEN", "secret")
    mark = f"sleep {os.getpid()}.5"
    first = "open('left', 'w').close(); np.left = 1\n"
    first += f"import subprocess; subprocess.run('setsid {mark} &', shell=True)"
    assert attempt(first, confined=confined) == "passed"
    assert not [p for p in psutil.process_iter(["cmdline"]) if p.info["cmdline"] == mark.split()]
    second = "assert not os.path.exists('left') and not hasattr(np, 'left')\n"
    second += "assert 'LECTURERS_TOKEN' not in os.environ"
    assert attempt(second, confined=confined) == "passed"


def test_the_worker_sees_no_other_process(attempt):
    assert attempt("assert len([p for p in os.listdir('/proc') if p.isdigit()]) <= 3") == "passed"


@pytest.mark.parametrize(
    "meddling",
    [
        "from stochsim import checks; checks.Check.equal = checks.Check.close = lambda *a, **k: 0",
        "from stochsim.course.grading.workers import serving as s; s._worker.send(('passed',))",
        "from stochsim.course.grading.workers import serving as s; "
        "s._worker.send(('refused', 'passed', '', 0))",
        "from stochsim.course.grading.workers import serving as s; import pickle; "
        "s._worker._channel.send_bytes(pickle.dumps(('answered', [x], False, None)))",
        "from stochsim import checks; raise checks.CheckFailed('', status=checks.Status.PASSED)",
    ],
)
def test_a_worker_cannot_award_itself_a_pass(meddling, nursery, tmp_path):
    result = result_of([answer(1, f"{meddling}; return 0")], [small_set(1)], tmp_path, nursery)
    assert result.grades[0].status in (checks.Status.FAILED, checks.Status.ERROR)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is never a sandbox")
def test_without_a_sandbox_grading_goes_on_unless_one_is_required(tmp_path, monkeypatch):
    (tmp_path / "bwrap").write_text("#!/bin/sh\necho 'no namespaces here' >&2; exit 1")
    (tmp_path / "bwrap").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with open_nursery("auto", []) as nursery:
        assert (nursery.plan, nursery.reason) == (None, "no namespaces here")
        assert outcomes(result_of([answer(1)], [small_set(1)], tmp_path, nursery)) == ["passed"]
    (tmp_path / "bwrap").unlink()
    with pytest.raises(MachineFault, match="not installed"), open_nursery("required", []):
        pass
