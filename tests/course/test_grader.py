"""Notebooks graded in a real kernel. Starting one is slow, so each notebook holds many cases."""

import threading
from unittest.mock import DEFAULT, Mock

import pytest

from stochsim.course.grading import grader, limits
from stochsim.course.grading.execution import GradingError, run_notebook
from tests.course.samples import SETUP, TEST, answer, grade, stub


def test_an_untidy_notebook_scores_in_full(tmp_path, monkeypatch):
    monkeypatch.setenv("INSTRUCTOR_TOKEN", "secret")
    marker = tmp_path / "shell-was-run"
    cells = [
        "TWO = double(ONE)",
        answer(2, "return TWO * x"),
        "ONE = 1",
        "def double(x):\n    return 2 * x",
        f"from google.colab import drive\n!touch {marker}\n%matplotlib inline\n{answer(1)}",
        answer(3, "print('x' * 5_000_000); import warnings; warnings.warn('!'); return 3 * x"),
        "%time FOUR = 4\n%reset -f\nname = input()",
        answer(4, "return FOUR * x if 'INSTRUCTOR_TOKEN' not in os.environ else 0"),
        answer(5, "return 0"),
        answer(5),
        "import os, warnings\nwarnings.simplefilter('error')\nnp = checks = None",
        "for file in os.listdir(): os.remove(file)",
        "raise SystemExit",
    ]
    assert [g.message or g.status for g in grade(tmp_path, cells, 5).values()] == ["passed"] * 5
    assert not marker.exists()


def test_each_failure_gets_its_status_and_cause(tmp_path):
    cells = [
        SETUP,
        answer(1, "return 1 + x"),
        "# NBVAL_RAISES_EXCEPTION\n" + TEST.format(k=1).replace("np.multiply", "np.add"),
        answer(2, "return 2 x"),
        answer(3, "return float(input())"),
        stub(4),
        answer(6, "raise KeyboardInterrupt"),
        "SEVEN = 1 / 0",
        answer(7, "return SEVEN * x"),
        answer(8, "raise ValueError('long ' * 10**6)"),
        answer(9),
    ]
    expected = {
        1: ("failed", "Likely cause: Added."),
        2: ("error", "SyntaxError"),
        3: ("error", "input"),
        4: ("not_attempted", "Not attempted"),
        5: ("not_attempted", "No code cell"),
        6: ("error", "did not finish"),
        7: ("error", "SEVEN could not be defined. ZeroDivisionError"),
        8: ("error", "ValueError"),
        9: ("passed", ""),
    }
    for k, result in grade(tmp_path, cells, 9).items():
        assert result.status == expected[k][0], result
        assert expected[k][1] in result.message
        assert len(result.message) <= limits.MESSAGE_LENGTH


def test_a_crash_or_a_memory_hog_costs_one_exercise(tmp_path):
    cells = [
        answer(1, "import os; os._exit(1)"),
        answer(2, "import time; hoard = np.ones(10**8); time.sleep(50); return 2 * x"),
        answer(3),
    ]
    grades = grade(tmp_path, cells, 3, memory=500)
    assert [g.status for g in grades.values()] == ["error", "error", "passed"]
    assert "crashed" in grades[1].message
    assert "limit of 500 MB" in grades[2].message


def test_an_endless_loop_costs_one_exercise(tmp_path):
    deaf = (
        "while True:\n        try: __import__('time').sleep(1)\n        except BaseException: pass"
    )
    cells = [f"{answer(1, deaf)}\n{answer(2)}\ntimes_1(3)"]
    assert [g.status for g in grade(tmp_path, cells, 2, timeout=3).values()] == [
        "timeout",
        "passed",
    ]


def test_the_graders_seed_holds_whatever_the_notebook_sets(tmp_path):
    cells = [answer(1, "return -x"), "import os; os.environ['STOCHSIM_SEED'] = '0'"]
    assert grade(tmp_path, cells, 1, seed=7)[1].message != grade(tmp_path, cells, 1)[1].message


def test_a_notebook_that_has_used_up_its_time_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TIMEOUTS_PER_NOTEBOOK", -3)
    (result,) = grade(tmp_path, [answer(1)], 1).values()
    assert (result.status, "used up" in result.message) == ("timeout", True)


def test_a_broken_installation_is_not_blamed_on_the_student():
    settings, cancel = limits.Settings(0, 60, 2000), threading.Event()
    with pytest.raises(GradingError, match="No module named 'absent'"):
        run_notebook("import absent", [], [], settings, deadline=float("inf"), cancel=cancel)


def test_a_kernel_that_does_not_start_gets_one_more_try(tmp_path, monkeypatch):
    failure = GradingError("Address already in use")
    flaky = Mock(wraps=run_notebook, side_effect=[failure, DEFAULT, failure, failure])
    monkeypatch.setattr(grader, "run_notebook", flaky)
    (result,) = grade(tmp_path, [answer(1)], 1).values()
    assert result.status == "passed"
    with pytest.raises(GradingError, match="already in use"):
        grade(tmp_path, [answer(1)], 1)
