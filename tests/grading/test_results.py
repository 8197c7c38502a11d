"""The files that a run writes, and what it keeps when interrupted."""

import contextlib
import csv
import json

import pytest
from bs4 import BeautifulSoup

from stochsim.checks import Status
from stochsim.course.grading import batch, judges
from stochsim.course.grading.gradebook import Grade, Result, alphabetical, lowest_percentage
from stochsim.course.grading.grader import unreadable
from stochsim.course.grading.limits import Settings
from stochsim.course.grading.workers.nursery import CAN_FORK, Nursery
from stochsim.course.notebooks import Exercise, ExerciseSet
from tests.grading.samples import submission

EXERCISES = tuple(Exercise(name, 2, "", "", "", f"The {name}") for name in ("first", "second"))
SETS = [ExerciseSet("00-set", "", EXERCISES, "Set 0")]
SETTINGS = Settings(seed=7, timeout_seconds=60, memory_megabytes=2000)
NAMES = ["=1+1", "<b>x</b>", "../up", "A|B", "a|b", "NUL", "乱数"]


def read_csv(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def read_page(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Grade a class in which a file's text is the one exercise, of two, that it passes."""

    def grade_all(submissions, *_):
        for key, work in submissions.items():
            if (student := work.student.name) == grade_class.interrupt_at:
                raise KeyboardInterrupt
            grade_class.graded.append(student)
            passed = work.entry.path.read_text()
            grades = [
                Grade(student, "00-set", name, Status.PASSED, 2, 2, "")
                if name == passed
                else Grade(student, "00-set", name, Status.FAILED, 0, 2, "-<i>no</i>\n!")
                for name in ("first", "second")
            ]
            yield key, Result(grades) if passed else unreadable(work, SETS, "it is empty")

    def grade_class(work, settings=SETTINGS, interrupt_at=None):
        grade_class.graded, grade_class.interrupt_at, submissions = [], interrupt_at, []
        for number, (student, text) in enumerate(work):
            (path := tmp_path / f"00-set {number}.ipynb").write_text(text)
            submissions.append(submission(path, student))
        (out := tmp_path / "out").mkdir(exist_ok=True)
        options = {"jobs": 1, "open_nursery": lambda: contextlib.nullcontext(Nursery())}
        return batch.grade_class(submissions, [], SETS, settings, out, **options)

    monkeypatch.setattr(batch, "grade_all", grade_all)
    return grade_class


def test_names_and_messages_stay_text(run, tmp_path):
    run([(name, "first") for name in NAMES])
    out = tmp_path / "out"
    header, _, second, *_ = read_csv(out / "grades.csv")
    assert ",".join(header) == "student,notebook,exercise,status,points,max_points,message"
    assert second == ["'=1+1", "00-set", "second", "failed", "0", "2", "'-<i>no</i> !"]
    assert ["'=1+1", "2"] in read_csv(out / "totals.csv")
    assert [link.text for link in read_page(out / "class.html").select("a")] == sorted(
        NAMES, key=alphabetical
    )
    pages = list((out / "feedback").iterdir())
    assert len({page.name.casefold() for page in pages} - {"nul.html"}) == len(NAMES)
    assert {read_page(page).h1.text for page in pages} == {f"Feedback for {n}" for n in NAMES}
    assert not any(read_page(page).select("b, i") for page in pages)
    summary = (out / "summary.md").read_text(encoding="utf-8")
    assert "<" not in summary
    assert {line.count("|") for line in summary.splitlines()} == {0, 5}


def test_pass_rates_and_totals_count_a_student_once_at_their_best(run, tmp_path):
    grades = run([("a", "first"), ("a", "second"), ("b", "first"), ("c", "none")])
    out = tmp_path / "out"
    assert read_csv(out / "totals.csv") == [
        ["student", "00-set"],
        ["a", "4"],
        ["b", "2"],
        ["c", "0"],
    ]
    rates = [rate.text for rate in read_page(out / "class.html").select(".rate")]
    assert rates == ["67% of 3", "33% of 3"]
    assert read_page(out / "feedback/a.html").select_one(".total").text == "Total: 4/4"
    assert lowest_percentage(grade for grade in grades if grade.student != "c") == 50
    assert json.loads((out / "run.json").read_text())["seed"] == 7


def test_an_unreadable_file_is_listed_and_lowers_no_pass_rate(run, tmp_path):
    run([("a", "first"), ("b", "")])
    page = read_page(tmp_path / "out/class.html")
    assert [rate.text for rate in page.select(".rate")] == ["100% of 1", "0% of 1"]
    assert "b: it is empty" in page.select_one("#unread").text
    assert "not graded" in page.select("#students li")[1].text
    assert ["00-set 1.ipynb", "b", "not graded", "it is empty"] in read_csv(
        tmp_path / "out/files.csv"
    )


def test_names_are_in_a_persons_order():
    names = ["adam", "Élodie", "Emma", "Łukasz", "Marc", "s2", "s10", "Zoé"]
    assert sorted(sorted(names), key=alphabetical) == names


@pytest.mark.skipif(not CAN_FORK, reason="the fault is planted before a fork")
def test_a_notebook_that_breaks_the_grader_does_not_stop_the_class(tmp_path, monkeypatch):
    def grade_submission(work, *_):
        return Result([]) if work.student.name == "b" else 1 / 0

    monkeypatch.setattr(judges, "grade_submission", grade_submission)
    work = {name: submission(tmp_path / name, name) for name in "ab"}
    results = dict(judges.grade_all(work, SETS, SETTINGS, Nursery(), 1))
    assert "mark it by hand" in results["a"].problem
    assert results["b"] == Result([])


WORK = [("a", "first"), ("b", "first"), ("c", "first")]


@pytest.mark.parametrize(
    ("work", "settings", "regraded"),
    [
        (WORK, SETTINGS, ["c"]),
        ([("a", "second"), *WORK[1:]], SETTINGS, ["a", "c"]),
        (WORK, Settings(8, 60, 2000), ["a", "b", "c"]),
    ],
)
def test_an_interrupted_run_keeps_what_is_still_valid(work, settings, regraded, run, tmp_path):
    out = tmp_path / "out"
    with pytest.raises(KeyboardInterrupt):
        run(WORK, interrupt_at="c")
    assert read_csv(out / "totals.csv")[1:] == [["a", "2"], ["b", "2"]]
    with open(out / batch.JOURNAL, "a") as journal:
        journal.write('\n["half a li')
    assert len(run(work, settings)) == 6
    assert run.graded == regraded


def test_a_replay_grades_again_and_shelves_the_earlier_results(run, tmp_path):
    run(WORK)
    run(WORK[:1])
    assert run.graded == ["a"]
    assert len(read_csv(tmp_path / "out/totals.csv")) == 2
    assert len(read_csv(tmp_path / "out/earlier/1/totals.csv")) == 4
