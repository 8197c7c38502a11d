"""The test cells in a kernel, as nbval and nbgrader read them."""

import os
import subprocess
import sys

import nbformat
import pytest
from nbclient import NotebookClient

from stochsim import checks
from tests.checks.notebooks import NAME, attempt

NOISY = """
import logging, sys, warnings
logging.basicConfig()
warnings.simplefilter("error")
np.seterr(all="raise")

def p_value(observed, simulate, n, rng):
    np.log(np.zeros(1)), warnings.warn("!"), logging.warning("!"), print("!" * 999, file=sys.stderr)
    return (1 + np.sum(simulate(n, rng) >= observed)) / (1 + n)
"""
FAULTY = "def integral(f, a, b, n, rng):\n    return 1 / int(rng.random() < 0.99), 1"
OTHER_SEED = "import os; os.environ['STOCHSIM_SEED'] = '5'"


def run(notebook, *more, first="", **environment):
    """The outputs by cell id; those of the further cells are numbered from 0."""
    new = nbformat.v4.new_code_cell
    notebook.cells = [new(first), *notebook.cells, *(new(s, id=str(i)) for i, s in enumerate(more))]
    kept = {k: v for k, v in os.environ.items() if "STOCHSIM" not in k}
    NotebookClient(notebook, allow_errors=True).execute(env=kept | environment)
    return {cell.id: cell.get("outputs", []) for cell in notebook.cells}


def text(outputs):
    return "".join(out.get("text") or "\n".join(out.get("traceback", [])) for out in outputs)


def test_what_nbgrader_reads_is_the_verdict_alone():
    outputs = run(attempt("option", p_value=NOISY, jittered="jittered = 0.5"))
    for name in ("03-p-value", "03-option"):  # an error, stderr or a result would change the mark
        assert {(out.output_type, out.name) for out in outputs[name]} == {("stream", "stdout")}
        assert text(outputs[name]).endswith(f"✓ {name}: passed\n")
        assert len(text(outputs[name])) < 2200
    for name in ("03-integral", "03-jittered"):
        assert [out.output_type for out in outputs[name]] == ["error"]
    assert "should be a function, but it is 0.5" in text(outputs["03-jittered"])


def test_an_answer_cannot_flood_the_notebook_with_displays():
    outputs = run(
        attempt(p_value=NOISY.replace("np.log(np.zeros(1))", "[*map(display, range(9))]"))
    )
    assert [out.output_type for out in outputs["03-p-value"]].count("display_data") == 3


def test_a_failed_call_can_be_repeated_and_a_changed_answer_is_not_counted():
    outputs = run(
        attempt("option", "p-value", integral=FAULTY),
        'integral(*checks.failed_arguments("03-integral"))',
        "def payoffs(prices, strike, threshold): return 0",
        'checks.score("03")',
    )
    assert 'checks.failed_arguments("03-integral")' in text(outputs["03-integral"])
    assert outputs["0"][0].ename == "ZeroDivisionError"
    assert "Points so far: 4 of 18" in text(outputs["score"])
    assert "0/2  changed since its test ran\n" in text(outputs["2"])
    assert "Points so far: 2 of 18" in text(outputs["2"])


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the seed is read on import")
@pytest.mark.parametrize(
    ("environment", "seed"),
    [({}, 5), ({"STOCHSIM_SEED": "7"}, 7), ({"NBGRADER_EXECUTION": "autograde"}, 0)],
)
def test_the_students_seed_counts_only_if_nobody_else_has_decided(environment, seed, monkeypatch):
    outputs = run(attempt(integral=FAULTY), first=OTHER_SEED, **environment)
    monkeypatch.setenv("STOCHSIM_SEED", str(seed))
    with pytest.raises(checks.CheckFailed) as caught:
        checks.verify("03-integral", lambda f, a, b, n, rng: 1 / 0)
    drawn = str(caught.value).partition("(")[2].partition(")")[0]
    assert f"integral({drawn})" in text(outputs["03-integral"])
    assert ("yours is not used" in text(outputs["03-integral"])) == (seed != 5)


def test_nbval_fails_the_wrong_the_broken_and_the_blank(tmp_path):
    notebook = attempt("option", "jittered", p_value=NOISY, integral=FAULTY, inner_set="def f(:")
    nbformat.write(notebook, tmp_path / NAME)
    command = [sys.executable, "-m", "pytest", "--nbval-lax", "--nbval-current-env", "-q", NAME]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    ids = [cell.id for cell in notebook.cells if cell.cell_type == "code"]
    lines = [line for line in report.splitlines() if line.startswith("FAILED")]
    failed = {ids[int(line.split("Cell ")[1].split()[0])].removeprefix("03-") for line in lines}
    blank = {"sine-product", "reliability", "karp-luby", "permutation"}
    assert failed == {"integral", "inner-set", *blank}


def test_a_mistyped_id_names_the_nearest():
    with pytest.raises(ValueError, match="Is it '03-integral'"):
        checks.verify("03-integrale", print)
