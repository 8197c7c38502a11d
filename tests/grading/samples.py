"""A small exercise set whose tests are instant, and notebooks that answer it."""

import json

from stochsim.course.grading.grader import grade_submission
from stochsim.course.grading.inputs.files import Entry
from stochsim.course.grading.inputs.platforms import Student
from stochsim.course.grading.inputs.students import Submission
from stochsim.course.grading.limits import Settings
from stochsim.course.notebooks import Exercise, ExerciseSet

SETUP = "import numpy as np\n\nfrom stochsim import checks"
TEST = """@checks.exercise("00-times-{k}")
def test_times_{k}(check):
    x = check.rng.random()

    check.equal(check.call(times_{k}, x), np.multiply({k}, x), mistakes={{"Added.": {k} + x}})"""


def answer(k, body=None):
    return f"def times_{k}(x):\n    {body or f'return {k} * x'}"


def stub(k):
    return answer(k, "# YOUR CODE HERE\n    raise NotImplementedError")


def small_set(n):
    exercises = (
        Exercise(f"00-times-{k}", k, f"times_{k}", stub(k), TEST.format(k=k))
        for k in range(1, n + 1)
    )
    return ExerciseSet("00-products", SETUP, tuple(exercises))


def notebook_text(cells, kernel="python3", **fields):
    """Strings become code cells, with no metadata."""
    cells = [
        {"cell_type": "code", "source": cell.splitlines(keepends=True), **fields}
        if isinstance(cell, str)
        else cell
        for cell in cells
    ]
    notebook = {"cells": cells, "metadata": {"kernelspec": {"name": kernel}}, "nbformat": 4}
    return json.dumps(notebook, indent=1, ensure_ascii=False)


def submission(path, student="student"):
    return Submission(Student(student), Entry(("", "", path.name), path))


def result_of(cells, sets, folder, nursery, *, seed=0, timeout=60, memory=2000):
    path = folder / "work.ipynb"
    path.write_text(text := notebook_text(cells, kernel="conda-env-py38"), encoding="utf-8")
    result = grade_submission(submission(path), sets, Settings(seed, timeout, memory), nursery)
    assert path.read_text(encoding="utf-8") == text
    assert all(g.points == (g.status == "passed") * g.max_points for g in result.grades)
    return result


def outcomes(result):
    """For each exercise, "passed" or its status and message."""
    return [f"{g.status}: {g.message}".removesuffix(": ") for g in result.grades]
