"""Untidy notebooks, graded by a judge and real workers."""

import sys
from dataclasses import replace

import pytest

from stochsim.course.grading import limits
from stochsim.course.grading.workers.nursery import Nursery
from tests.grading.samples import SETUP, TEST, answer, outcomes, result_of, small_set, stub

ONE, TWO = TEST.format(k=1), TEST.format(k=2)
HANG = "while True: pass"
DEAF = "while True:\n        try: __import__('time').sleep(1)\n        except BaseException: pass"


@pytest.fixture
def grade(tmp_path, nursery):
    def run(cells, n, nursery=nursery, **options):
        return result_of(cells, [small_set(n)], tmp_path, nursery, **options)

    return run


def with_helper(k):
    return f"def factor(): return {k}\n{answer(k, 'return factor() * x')}"


USES_NP = [answer(1, "return np.sum([x])"), ONE, answer(2, "return np.sum([x, x])"), TWO]
TIDY = [answer(1), ONE, answer(2), TWO]
FULL_MARKS = {
    "two helpers of one name": [with_helper(1), ONE, with_helper(2), TWO],
    "the same, tests deleted": [with_helper(1), with_helper(2)],
    "np taken below": [*USES_NP, "np = 10 * 0.3"],
    "np taken between": [*USES_NP[:2], "n, p = 10, 0.3\nnp = n * p", *USES_NP[2:]],
    "sum taken above": ["sum = 0", answer(1, "return sum([x])"), *TIDY[1:]],
    "result kept under the function's name": [f"{answer(1)}\ntimes_1 = times_1(3)", *TIDY[1:]],
    "a loop's variable": ["k = 1", answer(1, "return k * x"), *TIDY[1:], "for k in range(5): pass"],
    "a helper below, reused later": [
        answer(1, "return factor() * x"),
        ONE,
        "def factor(): return 1",
        with_helper(2),
    ],
    "a script of one's own": [f"%%writefile mine.py\n{answer(1)}", "%run mine.py", *TIDY[1:]],
    "a progress bar": [
        "from tqdm.notebook import tqdm",
        answer(1, "return sum(tqdm([x]))"),
        answer(2),
    ],
    "output closed": ["import sys; sys.stdout.close()", answer(1, "print(x); return x"), answer(2)],
    "an old attempt below": [*TIDY, answer(1, "return 0")],
    "an old attempt disabled": [answer(1), f"assert False\n{answer(1, 'return 0')}", *TIDY[1:]],
    "mended below its test": [answer(1, "return 0"), *TIDY[1:], answer(1)],
    "mended after a missing file": [answer(1, "return 0"), f"open('a')\n{answer(1)}", *TIDY[1:]],
    "out of order": [
        "B = double(A)",
        answer(2, "return B * x"),
        TWO,
        "A = 1",
        answer(1),
        "def double(x): return 2 * x",
    ],
    "a table filled later": ["T = {}", answer(1, "return T[1] * x"), *TIDY[1:], "T.update({1: 1})"],
    "a global set by a call": [
        "def init():\n    global K\n    K = 1\ninit()",
        answer(1, "return K * x"),
        *TIDY[1:],
    ],
    "indented cells": [" " + answer(1), "  print(1)", "    " + answer(2).replace("\n", "\n    ")],
    "pasted with its prompts": [">>> def times_1(x):\n...     return x", answer(2)],
    "exits": ["exit()", "quit()", "raise SystemExit", "import os; os._exit(0)", *TIDY],
    "a crash": ["import ctypes; ctypes.string_at(0)", *TIDY],
    "a fork": ["import os; os.fork()", *TIDY],
    "closed files": ["import os; os.closerange(3, 99)", *TIDY],
    "a hang": [answer(1), HANG, *TIDY[1:]],
    "a late exit": [
        "import os, threading; threading.Timer(0.2, os._exit, [0]).start()",
        answer(1, "import time; time.sleep(0.5); return x"),
        *TIDY[1:],
    ],
    "questions": ["input()", "breakpoint()", "help?", "import getpass; getpass.getuser()", *TIDY],
    "magics": [
        f"!pip install x\n%matplotlib inline\npip install y\nls = !ls\n{answer(1)}",
        "%time K = 2\n%reset -f",
        f"%%time\n{answer(2, 'return (K * x')}\n      % 99)",
    ],
    "pasted MATLAB": ["% a comment\n" * 501, '=%\x0c"""', "(" * 500, "\0", *TIDY],
    "a module of one's own": [
        "%%writefile tools.py\nK = 1",
        "from tools import K",
        answer(1, "return K * x"),
        answer(2),
    ],
    "pylab": ["%pylab inline", answer(1, "return mean([x])"), answer(2)],
    "one package missing": ["import absent, math", answer(1, "return math.fsum([x])"), answer(2)],
    "noise": [
        answer(1, "print('é' * 10**7); display(x); np.log(0); return x"),
        answer(2),
        "import warnings; warnings.simplefilter('error'); np.seterr(all='raise')",
    ],
    "nbgrader's stub below": [*TIDY[:3], "def times_2(x):\n    raise NotImplementedError()", TWO],
    "a pool left open": [
        "from multiprocessing import Pool\ndef same(x): return x\npool = Pool(24)",
        answer(1, "return pool.apply(same, [x])"),
        answer(2),
    ],
    "annotations": [
        "from __future__ import annotations",
        "def times_1(x: Real): return x",
        answer(2),
    ],
    "compiled and cached": ["import numba", f"@numba.njit(cache=True)\n{answer(1)}", answer(2)],
    "a plot": [
        "import matplotlib.pyplot as plt; plt.title('a'); plt.savefig('a'); plt.show()",
        *TIDY,
    ],
}


@pytest.mark.parametrize("name", FULL_MARKS)
def test_an_untidy_notebook_scores_in_full(name, grade):
    assert outcomes(grade(FULL_MARKS[name], 2)) == ["passed"] * 2


def markdown(text):
    return {"cell_type": "markdown", "source": text}


CAUSES = {
    "wrong": ([answer(1, "return 1 + x"), ONE.replace("multiply", "add")], "Likely cause: Added."),
    "syntax": (["", f"K = 1\n{answer(1, 'return 2 x')}"], "cell 2, line 3, `return 2 x`: Syntax"),
    "raises": ([f"\n\n{answer(1, 'return 1 / 0')}"], "In times_1, line 4: return 1 / 0"),
    "asks": ([answer(1, "return float(input())")], "EOFError"),
    "blank": ([stub(1)], "not_attempted: Not attempted"),
    "absent": ([ONE], "not_attempted: No code cell"),
    "interrupts": ([answer(1, "raise KeyboardInterrupt")], "raised KeyboardInterrupt"),
    "crashes": ([answer(1, "import os; os._exit(0)")], "error: It crashed Python"),
    "long error": ([answer(1, "raise ValueError('long ' * 10**6)")], "ValueError"),
    "not a function": (["times_1 = 3", ONE], "should be a function, but it is 3"),
    "not data": ([answer(1, "return {x}")], "where real numbers were expected"),
    "too much data": ([answer(1, "return np.zeros(2 * 10**7)")], "the limit is 100 MB"),
    "package": (
        ["import absent as ab", "K = ab.one", answer(1, "return K * x")],
        "cell 1, line 1, `import absent as ab`: ModuleNotFoundError: No module named 'absent'",
    ),
    "star": (["from absent import *", answer(1, "return one * x")], "No module named 'absent'"),
    "magic": (
        ["%run tools.py", answer(1, "return one * x")],
        "No such file or directory: 'tools.py'",
    ),
    "unknown magic": (["%store -r one", answer(1, "return one * x")], "`%store -r one`: magics"),
    "timed": ([f"%%timeit\n{answer(1)}"], "is under %%timeit, in cell 1"),
    "hangs": (
        [f"def slow():\n    {HANG}", "A, B = slow(), 1", answer(1, "return B * x")],
        "B could not be defined. See cell 2, line 1, `A, B = slow(), 1`: it did not end within 2 s",
    ),
    "Markdown": ([stub(1), markdown(answer(1))], "in cell 2, which is a Markdown cell"),
    "commented": (["# def times_1(x):\n#     return x", ONE], "commented out, in cell 1"),
    "endless": ([answer(1, HANG), ONE], "no way out.\nIn times_1, line 2: while True: pass"),
    "astray": ([answer(1, "while x: x += 1"), ONE], "too slow.\nIn times_1, line 2: while x: x"),
    "deaf": ([answer(1, DEAF), "times_1(3)"], "timeout: No result within 2 s"),
}


@pytest.mark.parametrize("name", CAUSES)
def test_a_failure_costs_one_exercise_and_is_explained(name, grade):
    cells, cause = CAUSES[name]
    first, second = outcomes(grade([*cells, answer(2)], 2, timeout=2))
    assert (cause in first, second) == (True, "passed"), first
    assert len(first) < limits.MESSAGE_LENGTH + 20


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="this syntax is then valid")
def test_newer_syntax_names_the_version(grade):
    (told,) = outcomes(grade([answer(1, 'print(f"{"x"}"); return x')], 1))
    assert "Python 3.11" in told


def test_skipped_statements_are_listed_by_their_place(grade):
    cells = [markdown("# Mine"), f"{SETUP}\n\nimport absent\n!ls", f"{answer(1)}\n\n1 / 0"]
    assert [(s.cell, s.line, s.text, s.error[:12]) for s in grade(cells, 1).skipped] == [
        (2, 5, "import absent", "ModuleNotFou"),
        (2, 6, "!ls", "magics and s"),
        (3, 4, "1 / 0", "ZeroDivision"),
    ]


def test_a_memory_hog_costs_its_own_exercise_at_most(grade):
    hog = "import time; hoard = np.ones(8 * 10**7); time.sleep(50); return x"
    scratch = "kept = np.ones(35 * 10**6)"  # it fits, and so does the next answer, but not both
    modest = answer(2, "import time; a = np.ones(25 * 10**6); time.sleep(1); return 2 * x")
    first, second = outcomes(grade([answer(1, hog), ONE, scratch, modest], 2, memory=500))
    assert "limit of 500 MB" in first
    assert second == "passed"


def test_hanging_scratch_work_cannot_use_up_the_notebooks_time(grade, monkeypatch):
    monkeypatch.setattr(limits, "SCRATCH_SECONDS_IN_ALL", 1)
    assert outcomes(grade([*[HANG] * 30, answer(1)], 1, timeout=0.5)) == ["passed"]


def test_a_notebook_that_has_used_up_its_time_is_stopped(grade, monkeypatch):
    monkeypatch.setattr(limits, "TIMEOUTS_PER_NOTEBOOK", -3)
    assert "used up" in outcomes(grade([answer(1)], 1))[0]


def test_the_graders_seed_holds_whatever_the_notebook_sets(grade):
    cells = ["import os; os.environ['STOCHSIM_SEED'] = '0'", answer(1, "return -x")]
    assert outcomes(grade(cells, 1, seed=7)) != outcomes(grade(cells, 1))


def test_a_worker_that_starts_from_cold_as_on_other_systems(grade):
    cells = [answer(1, HANG), ONE, "exit()", answer(2)]
    first, second = outcomes(grade(cells, 2, nursery=Nursery(), timeout=2))
    assert (first[:7], second) == ("timeout", "passed")


OWN_TEST = """@checks.exercise("00-times-1")
def test_own(check):
    seen = []

    class Table:
        size = 3

        def __getitem__(self, i):
            seen.append(i)
            return i

    def draw(rng):
        seen.append(rng.random())
        return seen[-1]

    check.equal(check.run(times_1, Table(), draw), 2 + seen[1] + seen[2])
    check.require(seen[1] != seen[2], "The generator has not moved.")
    check.require(times_1(Table(), draw, rng=check.rng) != times_1(Table(), draw, check.rng), "")
"""


def test_a_lecturers_own_test_sees_the_calls_of_its_callbacks(tmp_path, nursery):
    plain = small_set(1)
    own = replace(plain, exercises=(replace(plain.exercises[0], test=OWN_TEST),))
    cells = ["def times_1(t, draw, rng):\n    return t[t.size - 1] + draw(rng) + draw(rng=rng)"]
    assert outcomes(result_of(cells, [own], tmp_path, nursery)) == ["passed"]
