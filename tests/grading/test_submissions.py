"""Who handed in what: one student is one name, and no file goes unmentioned."""

import io
import os
import sys
import unicodedata
import zipfile
from collections import defaultdict

import pytest

from stochsim.course.grading import limits
from stochsim.course.grading.inputs.students import find_submissions
from stochsim.course.notebooks import NotebookError, course_sets
from tests.grading.samples import notebook_text

SETS = course_sets()
A, B = "03-monte-carlo.ipynb", "24-bootstrap.ipynb"


def zipped(files):
    contents = io.BytesIO()
    with zipfile.ZipFile(contents, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return contents.getvalue()


def tree(paths):
    """Files by path, where a path may go through archives. Those with 24 answer the set 24."""
    files, archives = {}, defaultdict(list)
    for path in paths:
        archive, found, inner = path.partition(".zip/")
        if found:
            archives[f"{archive}.zip"].append(inner)
        else:
            function = "basic_interval" if "24" in path.rpartition("/")[2] else "jittered"
            files[path] = (
                b"" if path[-1] == "/" else notebook_text([f"def {function}(): {path!r}"]).encode()
            )
    return files | {name: zipped(tree(inner)) for name, inner in archives.items()}


@pytest.fixture
def find(tmp_path_factory):
    root = tmp_path_factory.mktemp("work", numbered=True) / "work"

    def run(files, paths="in", out="grades", **options):
        for name, data in (files if isinstance(files, dict) else tree(files)).items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).mkdir() if name.endswith("/") else (root / name).write_bytes(data)
        scratch = tmp_path_factory.mktemp("scratch")
        paths = [root / path for path in paths.split("|")]
        run.found, run.ignored = find_submissions(
            paths, SETS, scratch=scratch, out=root / out, **options
        )
        counts = {}
        for submission in run.found:
            name = submission.student.name
            counts[name] = counts.get(name, 0) + (not submission.entry.problem)
        return counts

    run.root = root
    return run


MOODLE = ["Élève A_101_assignsubmission_file/" + A, "Élève A_101_assignsubmission_file/" + B]
MOODLE += ["Élève A_101_assignsubmission_onlinetext/onlinetext.html"]
MOODLE += ["B_102_assignsubmission_file_/work.zip/w/x.ipynb", "C_103_assignsubmission_file/x.pdf"]
CANVAS = [
    "élèvea_LATE_101_9001_" + A,
    "élèvea_101_9002_24-bootstrap-1.ipynb",
    "b_102_9003_w.zip/x.ipynb",
]
CANVAS += ["c_103_text.html"]
WHEN = "attempt_2026-11-0{}-09-26-00"
BLACKBOARD = [f"Lab_3_a_a_{WHEN.format(1)}_{A}", f"Lab_3_a_a_{WHEN.format(2)}_{A}"]
BLACKBOARD += [f"Lab_3_a_a_{WHEN.format(1)}.txt", f"Lab_3_b_{WHEN.format(1)}_x.ipynb"]
BLACKBOARD += [f"Lab_3_c_{WHEN.format(1)}.txt", f"Lab_3_c_{WHEN.format(1)}_x.pdf"]
BRIGHTSPACE = [f"101-555 - A-B C - Nov {day}, 2026 926 PM/{A}" for day in (1, 2)]
BRIGHTSPACE += ["102-555 - B - 1 nov. 2026 0800/x.ipynb", "103-555 - C - Nov 1, 2026 800 AM/x.pdf"]
PLAIN = [
    f"a/{A}",
    "a/old/03-monte-carlo (1).ipynb",
    "b/work.zip/w.zip/deep/x.IPYNB",
    "c/report.pdf",
]
CLASSES = {
    "Moodle": (MOODLE, {"Élève A": 2, "B": 1, "C": 0}),
    "Moodle, flat": (
        [
            name.replace("file/", "file_").replace("file_/", "file_").replace("text/", "text_")
            for name in MOODLE
        ],
        {"Élève A": 2, "B": 1, "C": 0},
    ),
    "Moodle, one student": (MOODLE[:2], {"Élève A": 2}),
    "Moodle, namesakes": (
        [f"A_{n}_assignsubmission_file/{A}" for n in (1, 2)],
        {"A (1)": 1, "A (2)": 1},
    ),
    "Canvas": (CANVAS, {"élèvea": 2, "b": 1, "c": 0}),
    "Canvas, anonymous": (
        [f"LATE_anon_aB3xZ_9001_{A}", f"anon_aB3xZ_9002_{B}", f"anon_Q7wEr_9003_{A}"],
        {"anon (aB3xZ)": 2, "anon (Q7wEr)": 1},
    ),
    "not Canvas": (
        ["tp_3_2026_a.ipynb", "tp_3_2026_b.ipynb"],
        {"tp_3_2026_a": 1, "tp_3_2026_b": 1},
    ),
    "nor this": (["hw_3_1001_a.ipynb", "hw_3_1002_b.ipynb"], {"hw_3_1001_a": 1, "hw_3_1002_b": 1}),
    "Blackboard": (BLACKBOARD, {"a_a": 2, "b": 1, "c": 0}),
    "Brightspace": ([*BRIGHTSPACE, "index.html"], {"A-B C": 2, "B": 1, "C": 0}),
    "folders": ([*PLAIN, "d/", "e.ipynb.txt"], {"a": 2, "b": 1, "c": 0, "d": 0, "e": 1}),
    "one notebook in all": (["erin/e.ipynb", "frank/f.pdf"], {"erin": 1, "frank": 0}),
    "files": (["a.ipynb", "b.ipynb", "notes.txt"], {"a": 1, "b": 1}),
    "files with the set's name": (
        ["03-monte-carlo_ann.ipynb", "ann-24-bootstrap.ipynb", "03-monte-carlo_bo.ipynb"],
        {"ann": 2, "03-monte-carlo_bo": 1},
    ),
    "numbered files": (
        ["submission_1.ipynb", "submission_2.ipynb"],
        {"submission_1": 1, "submission_2": 1},
    ),
    "hand-outs": (
        [
            f"{name}/{f}"
            for name in "ab"
            for f in (f"exercises/{A}", f"exercises/{B}", "README.md", "mine.ipynb")
        ],
        {"a": 3, "b": 3},
    ),
    "zipped hand-outs": ([f"{name}.zip/course/exercises/{A}" for name in "ab"], {"a": 1, "b": 1}),
    "by week": ([f"hw1/a/{A}", f"hw1/b/{A}", f"hw2/a/{B}"], {"a": 2, "b": 1}),
    "by group": (
        [f"Group A/a/{A}", f"Group A/b/{A}", "late/c.ipynb", "late/d.ipynb"],
        {"a": 1, "b": 1, "c": 1, "d": 1},
    ),
    "two versions": (["a/mc.ipynb", "a/mc 2.ipynb", f"a/{A}", f"b/{A}"], {"a": 3, "b": 1}),
    "names that look alike": (
        ["a.ipynb", "a-old.ipynb", "first.ipynb"],
        {"a": 1, "a-old": 1, "first": 1},
    ),
    "teams": ([f"Groupe 1/{A}", f"Groupe 2/{A}"], {"Groupe 1": 1, "Groupe 2": 1}),
    "teams' files": (
        ["TP3_group1.ipynb", "TP3_group_2.ipynb"],
        {"TP3_group1": 1, "TP3_group_2": 1},
    ),
    "latecomers": (["a.ipynb", "en retard/b.ipynb", "en retard/c.ipynb"], {"a": 1, "b": 1, "c": 1}),
    "sent again": (["Ann_TP3.ipynb", "Ann_TP3_v2.ipynb", "Bo_TP3.ipynb"], {"Ann": 2, "Bo_TP3": 1}),
    "a file an exercise": (["Ann/jittered.ipynb", "Ann/option.ipynb"], {"Ann": 2}),
    "dated": (
        [f"mc_20261101_{n}.ipynb" for n in ("1026_a", "1410_b")],
        {"mc_20261101_1026_a": 1, "mc_20261101_1410_b": 1},
    ),
    "Moodle, two assignments": (
        [
            f"1.zip/A_1_assignsubmission_file/{A}",
            f"2.zip/A_2_assignsubmission_file/{B}",
            f"2.zip/B_1_assignsubmission_file/{B}",
        ],
        {"A": 2, "B": 1},
    ),
    "Moodle, and a late copy": (
        [f"1.zip/A B_1_assignsubmission_file/{A}", f"late/b_a/{A}"],
        {"A B": 2},
    ),
    "one student": ([f"ann/{A}", f"ann/{B}", "ann/pictures/x.png"], {"ann": 2}),
}
LITTER = ["__MACOSX/a/._x.ipynb", ".ipynb_checkpoints/x-checkpoint.ipynb", ".DS_Store"]


@pytest.mark.parametrize("wrapper", ["", "export/", "export.zip/", "downloads/export.zip/lab 3/"])
@pytest.mark.parametrize("name", CLASSES)
def test_one_student_is_one_name(name, wrapper, find):
    files, expected = CLASSES[name]
    assert find([f"in/{wrapper}{path}" for path in [*files, *LITTER]]) == expected
    mentioned = [item.path for item in find.ignored] + [
        "/".join(s.entry.parts[2:]) for s in find.found
    ]
    for path in (f"in/{wrapper}{path}".rstrip("/") for path in [*files, *LITTER]):
        assert any(f"{path}/".startswith(f"{other}/") for other in mentioned), path


@pytest.mark.parametrize("name", ["Moodle", "folders", "files", "hand-outs"])
def test_a_wrapper_may_have_any_name(name, find):
    files, expected = CLASSES[name]
    assert find([f"in.zip/Simulation M2/autumn/{path}" for path in files], "in.zip") == expected


def test_ids_and_late_flags(find):
    find([f"in/{path}" for path in CANVAS[:3]])
    assert {(s.student.id, s.is_late) for s in find.found} == {
        ("101", True),
        ("101", False),
        ("102", False),
    }


def test_gradescope_names_its_submitters_and_teams(find):
    people = "".join(f"  - :name: {name}\n    :sid: '0{i}'\n" for i, name in enumerate("AB"))
    listing = (
        f"submission_9:\n  :submitters:\n{people}submission_8:\n  :submitters:\n  - :name: C\n"
    )
    files = tree([f"export/submission_{n}/{A}" for n in (8, 9)])
    assert find(
        {"in.zip": zipped(files | {"export/submission_metadata.yml": listing})}, "in.zip"
    ) == {"A": 1, "B": 1, "C": 1}
    assert [s.student.id for s in find.found] == ["00", "01", ""]
    with pytest.raises(NotebookError, match="should say whose"):
        find({"in.zip": zipped(files | {"export/submission_metadata.yml": "a: ["})}, "in.zip")


@pytest.mark.parametrize(
    ("files", "paths"),
    [
        ([f"a/exercises/{A}", f"b/exercises/{A}"], "a|b"),
        ([f"a/exercises/{A}", f"b/exercises/{A}"], "a/exercises|b/exercises"),
        ([f"a/exercises/{A}", f"b/exercises/{A}"], f"a/exercises/{A}|b/exercises/{A}"),
        ([f"a.zip/exercises/{A}", f"b.zip/exercises/{A}"], "a.zip|b.zip"),
        (["a/homework.ipynb", "b/homework.ipynb"], "a|b"),
        (["a/mc.ipynb", "b/mc.ipynb"], "a/mc.ipynb|b/mc.ipynb"),
        (["a/x.ipynb", "b/y.ipynb"], "a|b|b/y.ipynb"),
        (["in/a.ipynb", "in/b.ipynb"], "in/a.ipynb|in/b.ipynb"),
        ([f"a_1_assignsubmission_file/{A}", f"b/{A}"], f"a_1_assignsubmission_file/{A}|b"),
    ],
)
def test_students_given_one_by_one_are_not_merged(files, paths, find):
    assert find(files, paths) == {"a": 1, "b": 1}


@pytest.mark.parametrize("paths", ["ann", "ann/exercises", f"ann/exercises/{A}|ann/exercises/{B}"])
def test_a_hand_out_is_one_student(paths, find):
    assert find([f"ann/exercises/{A}", f"ann/exercises/{B}", "ann/chapters/a.md"], paths) == {
        "ann": 2
    }


@pytest.mark.parametrize(
    ("files", "depth", "expected"),
    [
        ([f"in/{day}/{day}{n}/{A}" for day in "mt" for n in "xy"], 2, ["mx", "my", "tx", "ty"]),
        ([f"in/{A}", "in/03-monte-carlo (1).ipynb"], 1, ["03-monte-carlo", "03-monte-carlo (1)"]),
        (["in/who/a.ipynb", "in/who/b24.ipynb"], 1, ["who"]),
        (["in/a.ipynb", "in/a (1).ipynb"], 1, ["a", "a (1)"]),
        ([f"in/{day}/{day}{n}.ipynb" for day in "mt" for n in "xy"], 2, ["mx", "my", "tx", "ty"]),
        (
            [f"in/exercises{n}.zip/exercises/{A}" for n in ("", " (1)")],
            1,
            ["exercises", "exercises (1)"],
        ),
        (
            [f"in/Group {g}/{n}/{A}" for g in "12" for n in ("a", g * 3)],
            2,
            ["111", "222", "a (Group 1)", "a (Group 2)"],
        ),
    ],
)
def test_an_ambiguous_layout_is_refused_until_the_depth_is_given(files, depth, expected, find):
    with pytest.raises(NotebookError, match="may be one student"):
        find(files)
    assert list(find([], depth=depth)) == expected
    assert list(find([], student="me")) == ["me"]


def test_results_and_environments_among_the_inputs_are_nobodys_work(find):
    files = [
        "in/a/x.ipynb",
        "in/a/pyvenv.cfg",
        "in/a/lib/y.ipynb",
        "in/feedback/a.html",
        "in/run.json",
    ]
    files += ["in/earlier/1/totals.csv", "in/b/x.ipynb", "in/last/run.json", "in/last/grades.csv"]
    assert find(files, out="in") == {"a": 1, "b": 1}


@pytest.mark.skipif(sys.platform != "linux", reason="other systems restrict links and names")
def test_links_and_old_names(find):
    find([f"in/a/{A}", f"elsewhere/{A}", os.fsdecode(b"in/Ren\xe9/x.ipynb"), "in/c/"])
    (find.root / "in/b").symlink_to(find.root / "elsewhere")
    (find.root / "in/c" / A).symlink_to(find.root / "in/a" / A)
    assert find([unicodedata.normalize("NFD", "in/é/x.ipynb")]) == {
        "a": 1,
        "b": 1,
        "c": 0,
        "René": 1,
        "é": 1,
    }


def test_backslashes_separate_folders(find):
    files = {name.replace("/", "\\"): data for name, data in tree(PLAIN).items()}
    assert find({"in.zip": zipped(files)}, "in.zip") == {"a": 2, "b": 1, "c": 0}


def test_one_bad_member_spares_the_rest(find, monkeypatch):
    monkeypatch.setattr(limits, "NOTEBOOK_BYTES", limits.MEGABYTE)
    files = {"a.ipynb": b"1" * 99, "b.ipynb": b" " * 1_000_001, "c.ipynb": b"3", "d.zip": b"broken"}
    data = bytearray(zipped(files))
    data[38] ^= 0xFF
    find({"class.zip": bytes(data)}, "class.zip")
    a, b, c, d = (submission.entry.problem for submission in find.found)
    assert "a.ipynb cannot be unpacked" in a
    assert (b, c) == ("b.ipynb has 1.1 MB, and the limit is 1 MB", "")
    assert d == "d.zip is truncated or not a zip archive"


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"../a.ipynb": b""}, "leaves its folder"),
        ({"/a.ipynb": b""}, "leaves its folder"),
        ({"C:\\a.ipynb": b""}, "leaves its folder"),
        ({f"{n}.ipynb": b" " * 600_000 for n in "ab"}, r"1\.2 MB, and the limit is 1 MB"),
        ({f"{n}.ipynb": b"" for n in "abcd"}, "4 entries, and the limit is 3"),
        ({"notes.txt": b""}, "no notebook"),
    ],
)
def test_a_bad_archive_is_refused(files, cause, find, monkeypatch):
    monkeypatch.setattr(limits, "ARCHIVE_BYTES", limits.MEGABYTE)
    monkeypatch.setattr(limits, "ARCHIVE_ENTRIES", 3)
    with pytest.raises(NotebookError, match=cause):
        find({"class.zip": zipped(files)}, "class.zip")
