"""The names that the teaching platforms give to the files of an export."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import yaml

from stochsim.course.grading.inputs.files import GRADESCOPE_NAMES, Entry
from stochsim.course.grading.inputs.names import COMMON
from stochsim.course.notebooks import NotebookError

PATTERNS = {
    "Moodle": r"(?P<name>.+?)_(?P<id>\d+)_assignsubmission_[a-z]+(?:[_.].*)?",
    "Blackboard": r"(?P<name>.+?)_(?:attempt|tentative)_(?P<when>\d{4}(?:-\d\d){5})(?:[_.].*)?",
    "Brightspace": r"(?P<id>\d+)-\d+ ?- (?P<name>.+?) ?- (?P<when>[^-]*\d{4}[^-]*?)(?: - .*)?",
    "Canvas": (
        r"(?P<name>[^\W_]*?)_?(?P<late>LATE_|late_)?(?:(?<=anon)_(?P<anonymous>[A-Za-z0-9]{5})"
        r"|_?(?<![^_])(?P<id>[1-9]\d*))_(?:(?P<file>[1-9]\d*)_(?P<rest>.+)|(?:text|link)\.html)"
    ),
}
DATED = re.compile(r"^\D*(20\d\d[01]\d[0-3]\d_\d{4,6}|20\d\d_20\d\d)_")
CANVAS_ANONYMOUS_LATE = "LATE_anon_"
GRADESCOPE_FOLDER = re.compile(r"submission_\d+")


@dataclass(frozen=True)
class Student:
    """``id`` is the platform's own, if the files come from one."""

    name: str
    id: str = ""
    platform: str = ""


@dataclass(frozen=True)
class Owner:
    """Whose file it is, and what the platform says of the submission."""

    student: Student
    is_late: bool = False


def recognise(entries: Sequence[Entry]) -> dict[Entry, list[Owner]]:
    """The owners of the entries that are named as a platform names them. A team has several."""
    folders: dict[tuple[str, ...], dict[str, list[Entry]]] = defaultdict(lambda: defaultdict(list))
    for entry in entries:
        for i, part in enumerate(entry.parts):
            folders[entry.parts[:i]][part].append(entry)
    owners: dict[Entry, list[Owner]] = {}
    for folder in sorted(folders, key=len):  # the platform's name is outside the student's own
        children = {n: own for n, own in folders[folder].items() if own[0] not in owners}
        for read in (_gradescope, _moodle, _blackboard, _brightspace, _canvas):
            for name, found in read(children).items():
                owners |= dict.fromkeys(children.pop(name), found)
    return owners


Children = dict[str, list[Entry]]
Found = dict[str, list[Owner]]


def _matches(platform: str, children: Children) -> dict[str, re.Match[str]]:
    found = {name: re.fullmatch(PATTERNS[platform], name) for name in children}
    return {name: match for name, match in found.items() if match}


def _moodle(children: Children) -> Found:
    matches = _matches("Moodle", children)
    return {n: [Owner(Student(m["name"], m["id"], "Moodle"))] for n, m in matches.items()}


def _brightspace(children: Children) -> Found:
    matches = _matches("Brightspace", children)
    return {n: [Owner(Student(m["name"], m["id"], "Brightspace"))] for n, m in matches.items()}


def _blackboard(children: Children) -> Found:
    """A name is ``assignment_username``, and either part may hold an underscore."""
    heads = {name: match["name"] for name, match in _matches("Blackboard", children).items()}
    words = [head.split("_") for head in set(heads.values())]
    shared = 0
    while words and all(len(w) > shared + 1 and w[shared] == words[0][shared] for w in words):
        shared += 1
    users = {name: "_".join(head.split("_")[shared or -1 :]) for name, head in heads.items()}
    if not shared and len({tuple(w[:-1]) for w in words}) == len(words) > len(set(users.values())):
        users = heads  # nothing says where the assignment's name ends: merge nobody
    return {name: [Owner(Student(user, user, "Blackboard"))] for name, user in users.items()}


def _canvas(children: Children) -> Found:
    """``tp_3_2026_alice.ipynb`` fits the pattern too, so the names must also fit together."""
    matches = {}
    for name in children:
        plain = name.replace(CANVAS_ANONYMOUS_LATE, "anon_", 1)
        match = re.fullmatch(PATTERNS["Canvas"], plain)
        if match and match["name"] == match["name"].lower():
            matches[name] = match
    # A task's name is no person's, and a date or a school year is no id.
    if all(COMMON.fullmatch(m["name"]) or DATED.search(m[0]) for m in matches.values()):
        return {}
    keys = {name: match["id"] or match["anonymous"] for name, match in matches.items()}
    files = [match["file"] for match in matches.values() if match["file"]]
    people = {(keys[name], match["name"]) for name, match in matches.items()}
    is_consistent = len(set(files)) == len(files) and len(people) == len(set(keys.values()))
    # One label on all the files, with small numbers after it, is no person's name.
    is_label = (
        len({name for _, name in people} - {"anon"}) == 1 and max(map(len, keys.values())) < 3
    )
    if not is_consistent or is_label:
        return {}
    return {
        name: [
            Owner(
                Student(m["name"] or keys[name], keys[name], "Canvas"),
                bool(m["late"]) or name != m[0],
            )
        ]
        for name, m in matches.items()
    }


def _gradescope(children: Children) -> Found:
    listing = next((e for e in children.get(GRADESCOPE_NAMES, []) if e.path), None)
    if listing is None or listing.path is None:
        return {}
    try:
        table: Any = yaml.load(listing.path.read_bytes(), yaml.BaseLoader)  # strings only
        return {
            folder: [
                Owner(
                    Student(p[":name"], p.get(":sid") or p.get(":email", ""), "Gradescope"),
                    is_late=table[folder].get(":late") == "true",
                )
                for p in table[folder][":submitters"]
            ]
            or [Owner(Student(folder))]
            for folder in children
            if GRADESCOPE_FOLDER.fullmatch(folder) and folder in table
        }
    except (yaml.YAMLError, KeyError, TypeError, AttributeError) as error:
        raise NotebookError(
            f"{'/'.join(listing.parts)} should say whose each submission is, and cannot be read: "
            "export the submissions again"
        ) from error
