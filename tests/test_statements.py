"""The notebooks of the exercise sets: their form, and the help that each statement gives."""

import ast
import re

import numpy as np
import pytest
from myst_parser.mdit_to_docutils.base import default_slugify

from stochsim.checks import registry
from stochsim.course.handout.release import release
from stochsim.course.notebooks import read_notebook
from tests.answers import ROOT, define, selected, solution_sets
from tests.mutate import KINDS, explanations

each_set = pytest.mark.parametrize("exercise_set", solution_sets(), ids=lambda s: s.name)
each_exercise = pytest.mark.parametrize(
    ("exercise_set", "exercise"), [pytest.param(s, e, id=e.id) for s, e in selected([])]
)
RELEASED_IDS = (ROOT / "tests" / "exercise_ids.txt").read_text().split()
SECTION = re.compile(r"\*\*In the book:\*\* \[Chapter (\d+), (.+?)\]\(\.\./(chapters/\S+)#(\S+)\)")
EXAMPLE = re.compile(r"\*\*Example:\*\* `([^`]+)` (gives|may give) `([^`]+)`")
HINT = re.compile(r"<details>\n<summary>Hint</summary>\n\n(.{20,}?)\n\n</details>\Z", re.DOTALL)


def cells(exercise_set):
    return read_notebook(ROOT / "solutions" / f"{exercise_set.name}.ipynb").cells


def statement(exercise_set, exercise):
    return cells(exercise_set)[2 + 3 * exercise_set.exercises.index(exercise)].source


def as_shown(value):
    """A result as an example writes it: plain Python, to four digits."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, list | tuple):
        return type(value)(map(as_shown, value))
    return float(f"{value:.4g}") + 0 if isinstance(value, float) else value


def example_result(exercise_set, exercise, call):
    solution = define(exercise_set, exercise)
    return as_shown(eval(call, solution.__globals__ | {"rng": np.random.default_rng(0)}))


@each_set
def test_a_set_has_its_form(exercise_set):
    found = cells(exercise_set)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in found)
    assert len(found) == 3 + 3 * len(exercise_set.exercises)
    assert found[-1].source.endswith(f'checks.score("{exercise_set.name[:2]}")')
    exec(exercise_set.setup, namespace := {})
    assert isinstance(namespace["rng"], np.random.Generator)
    assert namespace["plt"].__name__ == "matplotlib.pyplot"
    assert "def " not in exercise_set.setup, "the helpers of the tests belong to the package"
    tests = registry.definitions(exercise_set.name[:3])
    assert [(t.id, t.points) for t in tests] == [(e.id, e.points) for e in exercise_set.exercises]


@each_exercise
def test_a_statement_stands_alone_in_plain_markdown(exercise_set, exercise):
    text = " ".join(statement(exercise_set, exercise).split())
    number = exercise_set.exercises.index(exercise) + 1
    assert re.match(rf"## {number}\. [^(]+ \({exercise.points} points?\)", text)
    signature = re.search(r"^def (.*?):$", exercise.answer, re.M | re.S)[1]
    assert "`" + "".join(signature.split()).replace(",)", ")") in text.replace(" ", "")
    assert not re.search(r"```\{|\{[\w:]+\}`", text), "MyST shows as raw text in Jupyter"
    formulas = text.replace("$$", "$").split("$")[1::2]
    assert not [formula for formula in formulas if "`" in formula]


@each_exercise
def test_a_test_cell_is_a_comment_and_one_call(exercise_set, exercise):
    *comment, call = exercise.test.splitlines()
    assert call == f'checks.verify("{exercise.id}", {exercise.function})'
    assert comment[0].startswith("# Judges ")
    assert all(line.startswith("# ") for line in comment)


@each_exercise
def test_a_statement_links_its_section_and_has_a_hint(exercise_set, exercise):
    text = statement(exercise_set, exercise)
    number, title, page, anchor = SECTION.search(text).groups()
    assert page.startswith(f"chapters/{int(number):02}-")
    assert re.search(rf"^#{{2,4}} {re.escape(title)}$", (ROOT / page).read_text("utf-8"), re.M)
    assert anchor == default_slugify(title)
    assert HINT.search(text)


@each_exercise
def test_the_example_of_a_statement_is_what_the_solution_gives(exercise_set, exercise):
    call, verb, shown = EXAMPLE.search(statement(exercise_set, exercise)).groups()
    assert f"{exercise.function}(" in call
    assert (verb == "may give") == bool(re.search(r"\brng\)", call))
    expected = ast.literal_eval(shown.replace("inf", "1e999"))
    assert example_result(exercise_set, exercise, call) == expected


@each_exercise
def test_each_surviving_mutant_has_a_reason(exercise_set, exercise):
    reasons = explanations(exercise.id).values()
    assert [r for r in reasons if not re.fullmatch(rf"({'|'.join(KINDS)}): \S.{{10,}}", r)] == []


def test_exercises_match_their_solutions():
    report = release(ROOT, check=True)
    assert not report.stale, "run `stochsim release`"
    assert not report.orphans


def test_exercise_ids_and_function_names_are_permanent():
    current = [f"{e.id}:{e.function}" for s in solution_sets() for e in s.exercises]
    assert set(RELEASED_IDS) <= set(current), "stored notebooks and grades refer to these"
    assert set(current) <= set(RELEASED_IDS), "add the new ones to tests/exercise_ids.txt"
