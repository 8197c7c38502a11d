"""Time the grader: on a made-up class, whose every score is checked, and beside its peers.

python -m benchmarks.grading [SIZE ...] [--against COMMIT]
"""

import argparse
import ast
import contextlib
import csv
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np
import psutil

from stochsim.course.notebooks import ExerciseSet, course_sets
from tests.answers import ROOT, solution_sets

GRADE = [sys.executable, "-c", "from stochsim.cli import main; raise SystemExit(main())", "grade"]
SET = "03-monte-carlo"
BLANK = course_sets()
# One student in twenty hangs and one in ten is corrupt. A class of ten has one of each.
KINDS = ["right", "wrong", "untidy", "blank", "wrong", "corrupt", "untidy", "hanging", "wrong"]
KINDS += ["right", "wrong", "untidy", "right", "blank", "wrong", "corrupt", "untidy", "right"]
KINDS += ["wrong", "right"]


def wrong_answers(solutions: ExerciseSet) -> tuple[str, dict[str, list[str]]]:
    """The helpers that the wrong answers of the tests need, and those answers by exercise."""
    names = {exercise.id: exercise.function for exercise in solutions.exercises}
    helpers, cells = [], {name: [] for name in names}
    (module,) = (ROOT / "tests" / "answers").glob(f"ch{SET[:2]}_*.py")
    for node in ast.parse(module.read_text(encoding="utf-8")).body:
        if not getattr(node, "decorator_list", None):
            helpers.append(ast.unparse(node))
        elif (mark := node.decorator_list.pop()).func.id == "wrong":
            node.name = names[mark.args[0].value]
            cells[mark.args[0].value].append(ast.unparse(node))
    return "\n".join(line for line in helpers if "tests.answers" not in line), cells


def submission(kind: str, rng: np.random.Generator) -> tuple[bytes, list[str]]:
    """A notebook of this kind, and the status that each exercise must get."""
    solutions, blank = (next(s for s in sets if s.name == SET) for sets in (solution_sets(), BLANK))
    answers = [e.answer for e in (blank if kind == "blank" else solutions).exercises]
    statuses = [{"blank": "not_attempted", "corrupt": "error"}.get(kind, "passed")] * len(answers)
    helpers, mistakes = wrong_answers(solutions)
    if kind == "wrong":
        for i, choices in enumerate(mistakes.values()):
            if rng.random() < (i + 1) / len(answers):
                answers[i], statuses[i] = choices[rng.integers(len(choices))], "failed"
    if kind == "hanging":
        i = int(rng.integers(len(answers)))
        answers[i] = answers[i].replace("### BEGIN SOLUTION", "while True: pass")
        statuses[i] = "timeout"
    cells = [solutions.setup, helpers, *answers, *(e.test for e in solutions.exercises)]
    if kind == "untidy":
        cells = [*cells[:-2], blank.exercises[0].answer, "!pip install numpy", "print('é' * 10**7)"]
        cells = [f"# NBVAL_SKIP\r\n{cells[i]}" for i in rng.permutation(len(cells))]
    text = json.dumps({"cells": [{"cell_type": "code", "source": cell} for cell in cells]})
    return text.encode("utf-8-sig")[: 999 if kind == "corrupt" else None], statuses


def measure(size: int, folder: Path) -> str:
    """One row of the table."""
    rng, expected = np.random.default_rng(0), {}
    with zipfile.ZipFile(folder / "class.zip", "w") as archive:
        for number in range(size):
            kind = KINDS[number % len(KINDS)]
            contents, expected[f"{number:03}-{kind}"] = submission(kind, rng)
            archive.writestr(f"{number:03}-{kind}/{SET} (1).ipynb", contents)
    command = [*GRADE, "class.zip", "--jobs=2"]
    start, peak = time.perf_counter(), 0
    grader = psutil.Popen([*command, "--seed=7"], cwd=folder, stdout=subprocess.DEVNULL)
    while grader.poll() is None:
        with contextlib.suppress(psutil.Error):
            family = [grader, *grader.children(recursive=True)]
            peak = max(peak, sum(process.memory_info().rss for process in family))
        time.sleep(0.2)
    seconds = time.perf_counter() - start
    found: dict[str, list[str]] = {}
    with open(folder / "grades" / "grades.csv", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            found.setdefault(row["student"], []).append(row["status"])
    if unexpected := {
        name: found.get(name) for name in expected if found.get(name) != expected[name]
    }:
        raise SystemExit(f"unexpected grades: {unexpected}")
    return f"| {size} | {sum(map(len, found.values()))} | {seconds:.0f} s | {peak / 1e6:.0f} MB |"


def beside_peers(folder: Path) -> None:
    """All the solved notebooks, on one core. Each command must find them right."""
    notebooks = sorted((ROOT / "solutions").glob("*.ipynb"))
    for place in ("solved", "source/all", "submitted/student/all"):
        (folder / place).mkdir(parents=True)
        for path in notebooks:
            shutil.copy(path, folder / place)
    nbval = [sys.executable, "-m", "pytest", "--nbval-lax", "--nbval-current-env"]
    commands = {
        "stochsim grade": [*GRADE, "solved", "--jobs=1", "--fail-under=100"],
        "pytest --nbval-lax": [*nbval, "solved"],
    }
    if nbgrader := shutil.which("nbgrader"):
        quietly = {"cwd": folder, "check": True, "capture_output": True}
        subprocess.run([nbgrader, "generate_assignment", "all"], **quietly)
        commands["nbgrader autograde"] = [nbgrader, "autograde", "all"]
    print(f"| {len(notebooks)} solved notebooks, one core | Time |\n|---|---|")
    for name, command in commands.items():
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, check=True, capture_output=True, preexec_fn=one_core)
        print(f"| `{name}` | {time.perf_counter() - start:.0f} s |", flush=True)
    if nbgrader:
        subprocess.run([nbgrader, "export", "--to=marks.csv"], **quietly)
        (row,) = csv.DictReader((folder / "marks.csv").read_text().splitlines())
        if row["score"] != row["max_score"]:
            raise SystemExit(f"nbgrader gave {row['score']} of {row['max_score']}")
    else:
        print("nbgrader is not installed, and is left out")


def one_core() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def at_commit(commit: str, size: int, folder: Path) -> None:
    """The same benchmark, as an earlier commit has it, with that commit's grader and tests."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True)
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    program = f"import benchmarks.grading as b, pathlib; print(b.measure({size}, pathlib.Path()))"
    environment = os.environ | {"PYTHONPATH": str(folder / "lib")}
    print(f"At {commit}:", flush=True)
    subprocess.run([sys.executable, "-c", program], cwd=folder, env=environment, check=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=[10, 100])
    parser.add_argument("--against", metavar="COMMIT", help="also grade the last class there")
    options = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    print("| Submissions | Statuses, all as expected | Time | Peak memory |\n|---|---|---|---|")
    for size in options.sizes:
        with tempfile.TemporaryDirectory() as scratch:
            print(measure(size, Path(scratch)), flush=True)
    if options.against:
        with tempfile.TemporaryDirectory() as scratch:
            at_commit(options.against, options.sizes[-1], Path(scratch))
    with tempfile.TemporaryDirectory() as scratch:
        beside_peers(Path(scratch))
