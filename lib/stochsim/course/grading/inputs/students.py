"""Finding the submitted notebooks and whose they are, and accounting for every other file."""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, replace
from functools import cache
from itertools import takewhile
from pathlib import Path

from stochsim.course.grading.inputs.files import Entry, Lister, is_archive, is_notebook, readable
from stochsim.course.grading.inputs.layouts import CONTEXT, Layout, Node, are_disjoint
from stochsim.course.grading.inputs.names import Names
from stochsim.course.grading.inputs.platforms import Owner, Student, recognise
from stochsim.course.grading.reading import identify, read_bytes, read_cells
from stochsim.course.notebooks import ExerciseSet, NotebookError


@dataclass(frozen=True)
class Submission:
    """One file of one student."""

    student: Student
    entry: Entry
    is_late: bool = False

    @property
    def name(self) -> str:
        return self.entry.name


@dataclass(frozen=True)
class Ignored:
    """A file or a folder that is not graded. A ``routine`` one needs nobody's attention."""

    path: str
    student: str
    reason: str
    is_routine: bool


def find_submissions(
    paths: Sequence[Path],
    sets: Sequence[ExerciseSet],
    *,
    scratch: Path,
    out: Path,
    student: str | None = None,
    depth: int | None = None,
) -> tuple[list[Submission], list[Ignored]]:
    """What to grade, and what not. Raises `NotebookError` where it is not clear who is who."""
    roots = _listed(paths, scratch, out)
    entries = [entry for root in roots for entry in root.entries]
    if student:
        owners = {entry: [Owner(Student(student))] for entry in entries}
    else:
        owners = _owners(roots, sets, depth)

    submissions, ignored, others = [], [], defaultdict(list)
    for entry in entries:
        for owner in owners.get(entry, []):
            if entry.is_work:
                submissions.append(Submission(owner.student, entry, owner.is_late))
            elif not entry.clutter:
                others[owner.student].append(Submission(owner.student, entry, owner.is_late))
        if not entry.is_work:
            ignored.append(_ignored(entry, owners.get(entry, [])))
        elif entry not in owners:
            raise NotebookError(f"nothing says whose {shown(entry)} is: give --depth or --student")
    if not submissions and not any(student.platform for student in others):
        raise NotebookError("no notebook was found to grade")
    for absent in others.keys() - {submission.student for submission in submissions}:
        first = others[absent][0]
        found = "an empty folder" if first.entry.is_folder else f"files such as {first.name}"
        entry = replace(first.entry, path=None, problem=f"no notebook was handed in, only {found}")
        submissions.append(replace(first, entry=entry))
    return sorted(submissions, key=lambda s: (s.student.name, s.entry.parts)), ignored


def shown(entry: Entry) -> str:
    """Its path, from the name of its PATH on."""
    return "/".join(entry.parts[CONTEXT:])


def _listed(paths: Sequence[Path], scratch: Path, out: Path) -> list[Node]:
    """Each PATH, under the names of the folders above it. No file is listed twice."""
    roots, seen = [], set[Path]()
    for path in paths:
        if not path.exists():
            raise NotebookError(f"{path} does not exist")
    for path in sorted(paths, key=lambda path: len(path.resolve().parts)):
        above = tuple(
            map(readable, (("",) * CONTEXT + Path(os.path.abspath(path)).parts[1:-1])[-CONTEXT:])
        )
        if (real := path.resolve()) in seen:
            continue
        entries = Lister(scratch, out).list(path)
        if not (path.is_dir() or is_archive(path.name) or is_notebook(path.name)):
            # It was asked for by name, so it is read whatever its suffix.
            entries = [replace(entries[0], problem=f"{entries[0].name} is not a notebook")]
        parts = (*above, entries[0].parts[0])
        entries = [replace(entry, parts=(*above, *entry.parts)) for entry in entries]
        entries = [e for e in entries if not e.path or Path(os.path.abspath(e.path)) not in seen]
        seen |= {real, *(Path(os.path.abspath(entry.path)) for entry in entries if entry.path)}
        roots.append(Node(parts, entries))
    return [root for root in roots if root.entries]


def _work_of(root: Node) -> Node:
    return Node(root.parts, [entry for entry in root.entries if not entry.clutter])


def _owners(
    roots: list[Node], sets: Sequence[ExerciseSet], depth: int | None
) -> dict[Entry, list[Owner]]:
    @cache
    def sets_of(entry: Entry) -> set[str]:
        try:
            cells = read_cells(read_bytes(entry), entry.name)
            return {found.name for found in identify(entry.name, cells, sets)}
        except NotebookError:
            return set()

    names = Names(sets)
    layout, known, paths = Layout(names, sets_of), {}, []
    if depth is None:
        known = recognise([entry for root in roots for entry in root.entries])
        for root in map(_work_of, roots):
            rest = Node(root.parts, [entry for entry in root.entries if entry not in known])
            if rest.work or (rest.entries and len(rest.entries) == len(root.entries)):
                above = [name for name in root.parts[:CONTEXT] if names.person(name)]
                paths.append((rest, above[-1] if above else ""))
        claims = layout.students(paths) if paths else []
    else:
        claims = layout.at_depth([*map(_work_of, roots)], depth)
    plain = {entry: [Owner(Student(name))] for name, node in claims for entry in node.entries}
    return _one_name_each(known | plain, names, sets_of)


def _one_name_each(
    owners: dict[Entry, list[Owner]], names: Names, sets_of: Callable[[Entry], set[str]]
) -> dict[Entry, list[Owner]]:
    """Join what one student has under several ids or none, and tell namesakes apart by id."""
    files: dict[Student, list[Entry]] = defaultdict(list)
    by_id: dict[object, Student] = {}
    for entry, found in owners.items():
        for student in (owner.student for owner in found):
            # Moodle numbers the participants of each assignment afresh.
            is_lasting = student.id and student.platform != "Moodle"
            by_id[student] = by_id.setdefault(
                astuple(student)[1:] if is_lasting else student, student
            )
            files[by_id[student]].append(entry)
    alike = defaultdict(list)
    for student in files:
        alike[names.key(student.name)].append(student)
    final = {student: student for student in files}
    for group in alike.values():
        enrolled = [student for student in group if student.platform]
        answered = [
            set().union(*(sets_of(e) for e in files[s] if e.is_work))
            for s in enrolled
            if len(enrolled) > 1
        ]
        exports = [{_export_of(entry) for entry in files[student]} for student in enrolled]
        is_one = (
            all(s.platform == "Moodle" for s in enrolled)
            and are_disjoint(answered)
            and are_disjoint(exports)
        )
        if len(enrolled) == 1 or (enrolled and is_one):
            final |= dict.fromkeys(group, enrolled[0])
        else:
            counts = Counter(student.name for student in group)
            final |= {
                s: replace(s, name=f"{s.name} ({s.id})") for s in enrolled if counts[s.name] > 1
            }
    return {
        entry: [replace(owner, student=final[by_id[owner.student]]) for owner in found]
        for entry, found in owners.items()
    }


def _export_of(entry: Entry) -> tuple[str, ...]:
    """The folder in which Moodle's name stands."""
    return tuple(takewhile(lambda part: "_assignsubmission_" not in part, entry.parts))


def _ignored(entry: Entry, owners: list[Owner]) -> Ignored:
    reason = entry.clutter or ("the folder is empty" if entry.is_folder else "it is not a notebook")
    is_receipt = (
        any(o.student.platform == "Blackboard" for o in owners) and entry.name[-5:-4].isdigit()
    )
    is_ours = entry.name in ("README.md", "index.html", "submission_metadata.yml", "pyvenv.cfg")
    is_ours |= entry.parts[-2] == "chapters" and entry.name.endswith(".md")
    names = ", ".join(owner.student.name for owner in owners)
    return Ignored(shown(entry), names, reason, bool(entry.clutter) or is_receipt or is_ours)
