"""The commands, as a student and an author use them."""

import csv
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup

from stochsim import cli
from stochsim.course.notebooks import load_set
from tests.answers import ROOT

NAME = "02-random-variates.ipynb"


def edit(path, change):
    notebook = nbformat.read(path, 4)
    change(notebook)
    nbformat.write(notebook, path)


def first_answer(body):
    def change(notebook):
        notebook.cells[3].source = notebook.cells[3].source.replace(
            "raise NotImplementedError", body
        )

    return change


def test_a_student_is_handed_the_notebooks_answers_and_is_graded(tmp_path):
    assert cli.main(["init", str(tmp_path)]) == 0
    work, out = tmp_path / "exercises" / NAME, tmp_path / "grades"
    solved = nbformat.read(ROOT / "solutions" / NAME, 4).cells[6].source
    edit(work, first_answer("return rng.random((n, 2)) / 2"))
    edit(work, lambda notebook: notebook.cells[6].update(source=solved))
    assert cli.main(["grade", str(work), f"--out={out}", "--student=me", "--fail-under=50"]) == 1
    with open(out / "grades.csv", encoding="utf-8") as file:
        first, second, *others = csv.DictReader(file)
    assert (first["status"], second["status"]) == ("failed", "passed")
    assert {row["status"] for row in others} == {"not_attempted"}
    page = BeautifulSoup((out / "feedback/me.html").read_text(encoding="utf-8"), "html.parser")
    assert "Wrong law" in page.text
    assert page.img["src"].startswith("data:image/png;base64,iVBOR")


def test_init_again_adds_what_is_new_and_overwrites_nothing(tmp_path):
    cli.main(["init", str(tmp_path)])
    first, old, missing, *_ = sorted((tmp_path / "exercises").iterdir())
    edit(first, first_answer("return 1"))
    edit(old, lambda notebook: notebook.metadata.stochsim.update(released="earlier"))
    (tmp_path / "README.md").write_text("mine")
    missing.unlink()
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    cli.main(["init", str(tmp_path)])
    assert all(path.read_bytes() == contents for path, contents in before.items())
    revision, restored = sorted({p for p in tmp_path.rglob("*") if p.is_file()} - set(before))
    assert restored == missing
    assert revision.read_bytes() == (ROOT / "exercises" / old.name).read_bytes()


def test_the_links_of_a_hand_out_lead_to_the_chapters_or_to_the_book(tmp_path):
    cli.main(["init", str(tmp_path / "plain")])
    cli.main(["init", str(tmp_path / "linked"), "--book", "https://example.org/book/index.html"])
    plain, linked = (
        (tmp_path / f / "exercises" / NAME).read_text("utf-8") for f in ("plain", "linked")
    )
    assert "](../chapters/02-random-variates.md#" in plain
    assert "](https://example.org/book/chapters/02-random-variates.html#" in linked
    assert "](../" not in linked
    chapters = [path.read_text("utf-8") for path in tmp_path.glob("plain/chapters/*.md")]
    assert len(chapters) == len(list(ROOT.glob("chapters/[0-9]*.md")))
    assert not any("```{solution" in text or "{exercise" in text for text in chapters)


def test_a_failed_write_leaves_no_half_notebook(tmp_path, monkeypatch):
    def fills_the_disk(path, contents):
        write(path, contents[:4096])
        if len(contents) > 4096:
            raise OSError("No space left on device")

    write = Path.write_bytes
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", fills_the_disk)
        assert cli.main(["init", str(tmp_path)]) == 2
    assert cli.main(["init", str(tmp_path)]) == 0
    for path in (tmp_path / "exercises").iterdir():
        assert path.read_bytes() == (ROOT / "exercises" / path.name).read_bytes()


def test_the_students_folder_holds_no_solution_and_a_valid_workflow(tmp_path):
    cli.main(["init", str(tmp_path)])
    with zipfile.ZipFile(next(tmp_path.glob(".course/*.whl"))) as wheel:
        notebooks = [wheel.read(name) for name in wheel.namelist() if name.endswith(".ipynb")]
        assert not any("/chapters/" in name for name in wheel.namelist())
    assert len(notebooks) == len(list(tmp_path.glob("exercises/*")))
    assert not any(b"BEGIN SOLUTION" in notebook for notebook in notebooks)
    workflows = [tmp_path / ".github/workflows/grade.yml", ROOT / ".github/workflows/ci.yml"]
    schema = ["--builtin-schema", "vendor.github-workflows"]
    subprocess.run([sys.executable, "-m", "check_jsonschema", *schema, *workflows], check=True)


def test_release_follows_the_solutions_and_keeps_work(tmp_path, monkeypatch):
    (tmp_path / "solutions").mkdir()
    solution = shutil.copyfile(ROOT / "solutions" / NAME, tmp_path / "solutions" / NAME)
    exercise = tmp_path / "exercises" / NAME
    monkeypatch.chdir(tmp_path)
    assert [cli.main(["release", *flag]) for flag in (["--check"], [], ["--check"])] == [1, 0, 0]
    assert all(e.answer.endswith("raise NotImplementedError") for e in load_set(exercise).exercises)
    edit(solution, lambda notebook: notebook.cells[0].update(source="# Solutions, revised"))
    cli.main(["release"])
    assert not (tmp_path / "exercises/kept").exists()
    edit(exercise, first_answer("return 'my work'"))
    cli.main(["release"])
    (kept,) = (tmp_path / "exercises/kept").iterdir()
    assert "my work" in kept.read_text(encoding="utf-8")


def test_release_refuses_a_solution_that_would_leak(tmp_path, monkeypatch, capsys):
    (tmp_path / "solutions").mkdir()
    text = (ROOT / "solutions" / NAME).read_text(encoding="utf-8")
    (tmp_path / "solutions" / NAME).write_text(text.replace("END SOLUTION", "", 1), "utf-8")
    monkeypatch.chdir(tmp_path)
    assert cli.main(["release"]) == 2
    assert "no solution markers" in capsys.readouterr().err
    assert not (tmp_path / "exercises").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("grade absent", "absent does not exist"),
        ("grade .", "no notebook was found"),
        ("grade . --seed=-1", "--seed must be at least 0"),
        ("grade . --timeout=0", "--timeout must be positive"),
        ("init new --book=site", "address of the book"),
        ("init notes.txt", "is a file"),
        ("book --out=.", "not a built book"),
    ],
)
def test_unusable_input_gets_a_message(arguments, cause, tmp_path, monkeypatch, capsys):
    (tmp_path / "notes.txt").touch()
    monkeypatch.chdir(tmp_path)
    assert cli.main(arguments.split()) == 2
    assert cause in capsys.readouterr().err
