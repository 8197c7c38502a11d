"""However a notebook was saved or arranged, the grader runs the same code."""

import json

import pytest

from stochsim.course.grading import limits
from stochsim.course.grading.inputs.files import Entry
from stochsim.course.grading.reading import Cell, identify, read_bytes, read_cells
from stochsim.course.grading.statements import Statement, steps
from stochsim.course.notebooks import NotebookError, course_sets
from tests.grading.samples import SETUP, TEST, answer, notebook_text, stub

FIRST = answer(1, "# déjà vu\n    y = x\n    y += 0\n    return y")
TESTS = [TEST.format(k=k) for k in (1, 2)]
TIDY = [SETUP, FIRST, TESTS[0], answer(2), TESTS[1]]
TEXT = notebook_text(TIDY)


def code_run(contents):
    """What each statement binds, and the instructions of the functions."""
    found = [step for step in steps(read_cells(contents, "x")) if isinstance(step, Statement)]
    return [
        (s.binds, s.error, [c.co_code for c in s.code.co_consts if hasattr(c, "co_code")])
        for s in found
    ]


def as_cells(sources):
    return [Cell(number, "code", source) for number, source in enumerate(sources, 1)]


def split(cell, *cuts):
    lines = cell.splitlines()
    return ["\n".join(lines[a:b]) for a, b in zip((0, *cuts), (*cuts, None), strict=True)]


SAVED = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16, from PowerShell": TEXT.encode("utf-16"),
    "Windows code page": TEXT.encode("cp1252"),
    "CRLF in the file and its cells": TEXT.replace("\\n", "\\r\\n").replace("\n", "\r\n").encode(),
    "Japanese": TEXT.replace("déjà vu", "乱数").encode(),
    "half of an emoji": TEXT.replace("déjà vu", "\\ud83d").encode(),
    "sources as strings": json.dumps(
        {"cells": [{"cell_type": "code", "source": cell} for cell in TIDY]}
    ).encode(),
}
ARRANGED = {
    "all in one cell": ["\n\n".join(TIDY)],
    "answer split": [SETUP, *split(FIRST, 1, 3, 4), *TIDY[2:]],
    "test split": [*TIDY[:4], *split(TESTS[1], 3)],
    "tests deleted": [SETUP, FIRST, answer(2)],
    "test edited": [*TIDY[:4], TESTS[1].replace("check.equal", "print")],
    "test broken": [*TIDY[:4], TESTS[1][:-9]],
    "test made Markdown": [*TIDY[:4], {"cell_type": "markdown", "source": TESTS[1]}],
    "a failed call repeated": [*TIDY, "times_1(*checks.failed_arguments('00-times-1'))"],
    "nbval skip": [f"# NBVAL_SKIP\n{cell}" for cell in TIDY],
    "nbval exception": [f"{cell}\n# NBVAL_RAISES_EXCEPTION" for cell in TIDY],
    "untouched copy below": [*TIDY, stub(1), TESTS[0]],
    "timed cell, Colab title": [SETUP, f"%%time\n{FIRST}", f"#@title Two\n{answer(2)}", ""],
}
SAVED |= {name: notebook_text(cells).encode() for name, cells in ARRANGED.items()}


@pytest.mark.parametrize("name", SAVED)
def test_the_same_code_is_run(name):
    expected = code_run(TEXT.encode())
    assert [set(binds) for binds, *_ in expected] == [{"np"}, {"checks"}, {"times_1"}, {"times_2"}]
    assert code_run(SAVED[name])[: 4 if name == "test split" else None] == expected


def test_stored_images_and_tags_are_not_looked_at():
    outputs = [{"output_type": "display_data", "data": {"image/png": "A" * 10**6}}]
    text = notebook_text(TIDY, outputs=outputs, metadata={"tags": ["nbval-skip"]})
    assert code_run(text.encode()) == code_run(TEXT.encode())


def test_a_syntax_error_spoils_its_own_function_only():
    cell = "\n".join([answer(1), answer(2, "return (2 * x"), "SCALE = 3", answer(3)])
    statements = steps(as_cells([cell]))
    assert [(s.line, *s.binds) for s in statements if not s.error] == [
        (1, "times_1"),
        (5, "SCALE"),
        (6, "times_3"),
    ]
    assert (statements[1].line, statements[1].text) == (4, "return (2 * x")
    assert "never closed" in statements[1].error


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (b"", "is empty"),
        (TEXT.encode()[:200], "is truncated"),
        (b"%PDF-1.7\n\xe2\xe3", "is a PDF"),
        (b"\n<!DOCTYPE html>", "is a web page"),
        (b"{\n<<<<<<< HEAD\n", "Git conflict"),
        (b"def f(): pass", "is not a notebook"),
        (b'{"worksheets": []}', "format of IPython 2"),
        (b'{"cells": [3]}', "no list of cells"),
        (b"[" * 100_000, "is not a notebook"),
        (notebook_text(["#" * 2_000_000]).encode(), "2.0 MB, and the limit is 1 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_the_cause(contents, cause):
    with pytest.raises(NotebookError, match=cause):
        read_cells(contents, "work.ipynb")


def test_a_notebook_past_the_limit_is_refused(tmp_path):
    with open(path := tmp_path / "big.ipynb", "wb") as file:
        file.truncate(2 * limits.NOTEBOOK_BYTES)
    with pytest.raises(NotebookError, match=r"100\.0 MB, and the limit is 50 MB"):
        read_bytes(Entry((path.name,), path))


def test_every_set_is_recognised_from_its_answers_alone():
    sets = course_sets()
    for exercise_set in sets:
        code = [exercise.answer for exercise in exercise_set.exercises]
        assert identify(f"{sets[0].name} (1).ipynb", as_cells(code), sets) == [exercise_set]
    both = [cell for s in sets[:2] for e in s.exercises for cell in (e.answer, e.test)]
    assert identify("all.ipynb", as_cells(both), sets) == sets[:2]
    with pytest.raises(NotebookError, match="none of the exercises"):
        identify("essay.ipynb", as_cells(["print(1)"]), sets)
