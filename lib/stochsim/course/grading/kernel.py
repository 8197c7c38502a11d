"""The grader's side within the kernel: it muffles the student's code and runs the tests."""

import json
import os
import sys
import tempfile
import warnings
from base64 import b64encode
from pathlib import Path
from typing import Any

import numpy as np
from IPython.core.getipython import get_ipython

from stochsim.checks import Check, CheckFailed, Status
from stochsim.checks.runner import judge, undefined
from stochsim.checks.settings import SEED_VARIABLE
from stochsim.checks.verdict import render_plot
from stochsim.course.grading import limits
from stochsim.course.notebooks import VERIFY_CALL

VERDICTS_FILE = "verdicts.jsonl"
_run: dict[str, Any] = {}


def start(setup: str, seed: int, folder: str) -> None:
    """Run the set-up cell for the student, and once more in a namespace kept for the tests."""
    shell: Any = get_ipython()
    _run.update(seed=seed, folder=Path(folder), tests={"__name__": "__main__"})
    os.chdir(tempfile.mkdtemp(dir=folder))  # away from the logs, should the student tidy up
    _discard_output(shell)
    _disarm_magics(shell)
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (limits.WRITTEN_FILE_BYTES,) * 2)
    for namespace in (_run["tests"], shell.user_ns):
        exec(compile(setup, "<set-up cell>", "exec"), namespace)


def run_test(exercise_id: str, function: str, test: str) -> None:
    """Run one of the course's test cells on the student's function, and record the verdict."""
    shell: Any = get_ipython()
    if VERIFY_CALL.search(test):
        try:
            if function not in shell.user_ns:
                raise undefined(function)
            judge(exercise_id, shell.user_ns[function], _run["seed"])
        except CheckFailed as failure:
            plot = b64encode(render_plot(failure.plot)).decode() if failure.plot else ""
            _record(exercise_id, failure.status, str(failure), plot)
            raise
        _record(exercise_id, Status.PASSED, "", "")
        return
    namespace = dict(_run["tests"])
    if function in shell.user_ns:
        namespace[function] = shell.user_ns[function]
    os.environ[SEED_VARIABLE] = str(_run["seed"])  # the student may have tried other seeds
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            exec(compile(test, "<test cell>", "exec"), namespace)
    except CheckFailed as failure:
        plot = _run.pop("image", "") if failure.plot else ""
        _record(exercise_id, failure.status, str(failure), plot)
        raise
    if any(isinstance(value, Check) and value.n_judgements for value in namespace.values()):
        _record(exercise_id, Status.PASSED, "", "")


def _record(exercise_id: str, status: Status, message: str, plot: str) -> None:
    with open(_run["folder"] / VERDICTS_FILE, "a", encoding="utf-8") as file:
        print(json.dumps([exercise_id, status, message[: limits.MESSAGE_LENGTH], plot]), file=file)


def _discard_output(shell: Any) -> None:
    """Nothing printed or displayed leaves the kernel. Only the latest image is remembered."""

    def publish(data: dict[str, Any], *_: Any, **__: Any) -> None:
        image = data.get("image/png", "")
        _run["image"] = b64encode(image).decode() if isinstance(image, bytes) else image

    sink = open(os.devnull, "w", encoding="utf-8", errors="replace")  # noqa: SIM115
    sys.stdout = sys.stderr = sink
    for descriptor in (1, 2):
        os.dup2(sink.fileno(), descriptor)
    shell.display_pub.publish = publish
    shell.ast_node_interactivity = "none"
    shell.InteractiveTB.set_mode("Minimal")


def _disarm_magics(shell: Any) -> None:
    """Ignore lines such as ``!pip install`` and ``%reset``."""
    for method in ("system", "getoutput", "run_line_magic", "run_cell_magic"):
        setattr(shell, method, lambda *_, **__: None)
