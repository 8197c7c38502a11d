"""Who is who, in folders that no platform has named.

The students are the personal `names` at the first level that has several. That is a guess, and a
wrong one could give one mark for the best of two students' work. So wherever it puts two notebooks
of one set together, their names must look like versions, or the lecturer is asked.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

from stochsim.course.grading.inputs.files import Entry, is_archive, stem
from stochsim.course.grading.inputs.names import BATCH, COPY_MARK, GROUP, SENT_AGAIN, VERSION, Names
from stochsim.course.notebooks import NotebookError

CONTEXT = 2  # the folders above a PATH that may say whose it is
ADVICE = (
    "Say with --depth N how many levels down the students are, or with --student that there is one."
)


@dataclass
class Node:
    """A folder, an archive or a file."""

    parts: tuple[str, ...]
    entries: list[Entry] = field(default_factory=list)

    @property
    def name(self) -> str:
        return stem(self.parts[-1])

    @property
    def is_file(self) -> bool:
        return all(e.parts == self.parts and not e.is_folder for e in self.entries)

    @property
    def work(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.is_work]

    def children(self) -> list["Node"]:
        nodes: dict[str, Node] = {}
        for entry in self.entries:
            if len(entry.parts) > (depth := len(self.parts)):
                part = entry.parts[depth]
                nodes.setdefault(part, Node((*self.parts, part))).entries.append(entry)
        return list(nodes.values())

    def __str__(self) -> str:
        return "/".join(self.parts[CONTEXT:])


Claim = tuple[str, Node]


def _below(node: Node, depth: int) -> Iterator[Node]:
    """The folders and notebooks so many levels down. A notebook that is higher stands alone."""
    if depth and not node.is_file:
        for child in node.children():
            yield from _below(child, depth - 1)
    elif node.work or not node.is_file:
        yield node


class Layout:
    """``sets_of`` gives the names of the sets that a file answers, or none if it is unreadable."""

    def __init__(self, names: Names, sets_of: Callable[[Entry], set[str]]) -> None:
        self._names, self._sets_of = names, sets_of

    def students(self, paths: Sequence[tuple[Node, str]]) -> list[Claim]:
        """Each of the ``paths`` comes with the nearest personal name among the folders above it."""
        is_one = len(paths) == 1
        claims: list[tuple[str, str, Node]] = []
        for node, above in paths:
            own = node.name if self._names.person(node.name) or not above else above
            if node.is_file:
                claims.append((node.name if is_one else own, above, node))
            elif found := self._class(node, is_sure=is_one):
                for name, child in found:
                    self._require_one_author(child, name, is_named=self._is_personal(name))
                    claims.append((name, own, child))
            else:
                name = self._lone_name(node, "") if is_one else own
                self._require_one_author(node, name or own, is_named=bool(name))
                claims.append((name or own, above, node))
        # `ann/tp.ipynb bo/tp.ipynb`: what the files share is not the student's name.
        places: dict[str, set[str]] = defaultdict(set)
        for name, place, node in claims:
            places[name] |= {place} if node.is_file else set()
        return self._merged([(p if len(places[n]) > 1 else n, node) for n, p, node in claims])

    def at_depth(self, paths: Sequence[Node], depth: int) -> list[Claim]:
        """The lecturer has said who the students are. Namesakes on one set are told apart."""
        groups = defaultdict(list)
        for node in (found for path in paths for found in _below(path, depth)):
            groups[node.name].append(node)
        return [
            (f"{name} ({stem(node.parts[-2])})" if self._are_rivals(nodes) else name, node)
            for name, nodes in groups.items()
            for node in nodes
        ]

    def _is_personal(self, name: str) -> bool:
        return bool(self._names.person(name)) and not BATCH.search(name) and not GROUP.search(name)

    def _class(self, node: Node, *, is_sure: bool) -> list[Claim]:
        """The students under a node that holds several; else nothing."""
        children = [c for c in node.children() if c.work or not c.is_file]
        if len(children) == 1 and not children[0].is_file:
            return self._wrapped(children[0])
        personal = [c for c in children if self._is_personal(c.name) or _is_team_file(c)]
        others = [c for c in children if c not in personal and c.work]
        if _is_hand_out(node) and not any(c.work and not c.is_file for c in personal):
            return []
        if not any(c.work for c in personal) and any(c.is_file for c in others):
            return []
        are_files = all(c.is_file for c in personal or others)
        if not is_sure and are_files and not self._are_people(personal, node):
            return []
        claims = [(child.name, child) for child in personal]
        for child in others:
            if inner := [] if child.is_file else self._class(child, is_sure=True):
                claims += inner
            elif GROUP.search(child.name) and child.name.casefold() not in ("group", "groupe"):
                claims.append((child.name, child))  # a team
            elif (name := self._lone_name(child, "")) or personal or child.is_file:
                claims.append((name or child.name, child))
        covered = sum(len(claimed.work) for _, claimed in claims)
        return claims if len(claims) > 1 and covered == len(node.work) else []

    def _wrapped(self, child: Node) -> list[Claim]:
        """The only thing in a folder: a wrapper, or the only student."""
        found = self._class(child, is_sure=not self._is_personal(child.name))
        files = [c for c in child.children() if c.is_file and c.work]
        for a, b in [] if found or _is_hand_out(child) else combinations(files, 2):
            if not self._names.are_versions(a.name, b.name, child.name):
                raise _unclear(child, a, b)
        return found

    def _lone_name(self, node: Node, default: str) -> str:
        """Of the only student under a node: the first personal name on the way to their work."""
        while len(children := [c for c in node.children() if c.work] or node.children()) == 1:
            node = children[0]
            if self._is_personal(node.name):
                return node.name
        return default

    def _are_people(self, nodes: Sequence[Node], parent: Node) -> bool:
        return any(
            self._are_rivals([a, b]) and not self._names.are_versions(a.name, b.name, parent.name)
            for a, b in combinations(nodes, 2)
        )

    def _require_one_author(self, node: Node, name: str, *, is_named: bool) -> None:
        """Without a name above them, even two copies of one name may be from two people."""
        children = [child for child in node.children() if child.work]
        for a, b in combinations(children, 2) if self._are_rivals(children) else ():
            is_marked = VERSION.search(f"{a.name} {b.name}") or _is_hand_out(node)
            is_one = (is_named or is_marked) and self._names.are_versions(a.name, b.name, name)
            if not is_one and self._are_rivals([a, b]):
                raise _unclear(node, a, b)
        for child in children:
            if not (is_named and child.name == "exercises"):
                self._require_one_author(child, name, is_named=is_named)

    def _are_rivals(self, nodes: Sequence[Node]) -> bool:
        """Whether two of them answer the same set."""
        if len(nodes) < 2:
            return False
        sets = [set().union(*(self._sets_of(e) or {"?"} for e in node.work)) for node in nodes]
        return not are_disjoint(sets)

    def _merged(self, claims: list[Claim]) -> list[Claim]:
        """``ann_hw1``, ``ann_hw2`` and ``ann_hw2_v2`` are one student. Two ``ann`` may not be."""
        groups: dict[str, list[Claim]] = defaultdict(list)
        for name, node in claims:
            groups[self._names.key(name)].append((name, node))
        merged = []
        for group in groups.values():
            names = [name for name, _ in group]
            doubts = [pair for pair in combinations(group, 2) if self._may_be_two(*pair)]
            for (x, a), (y, b) in doubts:
                if COPY_MARK.sub("", x).casefold() == COPY_MARK.sub("", y).casefold():
                    raise NotebookError(
                        f"{a} and {b} answer the same set, and may be one student or two. Put one "
                        "student's files in one folder, or rename one of them."
                    )
            if len(set(names)) > 1 and not doubts:
                group = [(self._names.person(names[0]) or names[0], node) for _, node in group]
            merged += group
        return merged

    def _may_be_two(self, first: Claim, second: Claim) -> bool:
        (x, a), (y, b) = first, second
        if not self._are_rivals([a, b]) or (x != y and any(map(SENT_AGAIN.search, (x, y)))):
            return False
        return a.parts[:-1] != b.parts[:-1] or _contents(a) != _contents(b)  # a zip, and unzipped


def are_disjoint(sets: Sequence[set[Any]]) -> bool:
    return sum(map(len, sets)) == len(set().union(*sets))


def _is_hand_out(node: Node) -> bool:
    return any(
        c.name == "exercises" and c.work and not is_archive(c.parts[-1]) for c in node.children()
    )


def _is_team_file(node: Node) -> bool:
    return node.is_file and bool(GROUP.search(node.name))


def _contents(node: Node) -> set[bytes]:
    return {entry.path.read_bytes() for entry in node.work if entry.path and entry.path.is_file()}


def _unclear(folder: Node, first: Node, second: Node) -> NotebookError:
    return NotebookError(
        f"{folder} may be one student, or several: nothing says whether {first.parts[-1]} and "
        f"{second.parts[-1]} have the same author. {ADVICE}"
    )
