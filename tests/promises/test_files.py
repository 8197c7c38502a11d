"""What users stored with a release opens, whole, in this one.

``solved.zip`` holds the release's solved notebooks. ``graded.zip`` holds a class of two, and the
folder that the release wrote for it with the seed 7.
"""

import ast
import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from stochsim.checks import Check
from stochsim.cli import main
from stochsim.course.notebooks import load_set, read_notebook
from tests.answers import ROOT, define, judge, solution_sets

RELEASE = Path(__file__).parent / "release-1"
NAMES = [s.name for s in solution_sets() if int(s.name[:2]) <= 24]


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    shutil.unpack_archive(RELEASE / "solved.zip", folder := tmp_path_factory.mktemp("solved"))
    assert sorted(path.stem for path in folder.iterdir()) == NAMES
    return folder


def imports(source):
    nodes = [n for n in ast.parse(source).body if isinstance(n, ast.Import | ast.ImportFrom)]
    return {(getattr(n, "module", ""), a.name, a.asname) for n in nodes for a in n.names}


def read_table(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("name", NAMES)
def test_a_released_set_keeps_its_exercises_and_imports(name, solved):
    old, new = (load_set(folder / f"{name}.ipynb") for folder in (solved, ROOT / "solutions"))
    before, after = ([(e.id, e.function, e.points) for e in s.exercises] for s in (old, new))
    assert before == after
    assert imports(old.setup) <= imports(new.setup)


@pytest.mark.parametrize("name", NAMES)
def test_a_released_notebook_passes_its_own_test_cells(name, solved, capsys):
    path, namespace = solved / f"{name}.ipynb", {"__name__": "__main__"}
    for cell in read_notebook(path).cells:
        if cell.cell_type == "code":
            exec(compile(cell.source, "<cell>", "exec"), namespace)
    passed = [f"✓ {exercise.id}: passed" for exercise in load_set(path).exercises]
    assert capsys.readouterr().out.splitlines() == passed


@pytest.mark.parametrize("name", NAMES)
def test_a_released_solution_passes_todays_test(name, solved):
    old, new = (load_set(folder / f"{name}.ipynb") for folder in (solved, ROOT / "solutions"))
    for before, after in zip(old.exercises, new.exercises, strict=True):
        if before.answer != after.answer:  # the others are judged as today's solutions
            outcome = judge(before.id, define(old, before))
            assert isinstance(outcome, Check), str(outcome)


def test_nbval_still_tells_a_released_notebook_solved_from_blank(tmp_path):
    shutil.unpack_archive(RELEASE / "graded.zip", tmp_path)
    command = [sys.executable, "-m", "pytest", "--nbval-lax", "--nbval-current-env", "-q", "class"]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    failed = [line for line in report.splitlines() if line.startswith("FAILED")]
    assert len(failed) == 6
    assert all("class/blank/" in line for line in failed)


def test_a_released_grade_folder_is_kept_whole_and_its_class_gets_the_same_marks(tmp_path):
    shutil.unpack_archive(RELEASE / "graded.zip", tmp_path)
    out = tmp_path / "grades"
    stored = {path.relative_to(out): path.read_bytes() for path in out.rglob("*.*")}
    assert main(["grade", str(tmp_path / "class"), "--seed", "7", "--out", str(out)]) == 0
    shelf = out / "earlier" / "1"
    assert {path.relative_to(shelf): path.read_bytes() for path in shelf.rglob("*.*")} == stored
    assert read_table(out / "totals.csv") == read_table(shelf / "totals.csv")
    new, old = (read_table(folder / "grades.csv") for folder in (out, shelf))
    assert new[0] == old[0]
    assert [row[:-1] for row in new] == [row[:-1] for row in old]
    new, old = (json.loads((folder / "run.json").read_text()) for folder in (out, shelf))
    assert all(new[key] == value for key, value in old.items() if key != "version")
