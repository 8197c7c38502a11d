"""Who is who, in folders that no platform has named.

A name is *personal* if something is left of it without the words that everyone uses: ``alice`` and
``tp2-alice`` are, and ``exercises`` and ``03-monte-carlo (1)`` are not. The students are the
personal names at the first level that has several.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations

from stochsim.course.grading.inputs.files import Entry, stem
from stochsim.course.notebooks import NotebookError

TASKS = "homeworks?|hw|tp|td|labs?|devoirs?|exerci[sc]es?|assignments?|sets?|week|semaine|sheet|v"
FILES = "notebooks?|untitled|solutions?|answers?|final|draft|version|old|new|backup|kept|work"
FILES += "|copy|of|copie"
PARTS = "chapters|code|src|data|figures?|images?|plots?|grades|venv|env|my|stochsim|handout"
GROUPS = "export|submissions|rendus|class|classe|groupe?|section|late|retard|downloads|students"
COMMON = re.compile(rf"({TASKS}|{FILES}|{PARTS}|{GROUPS})\d*|submission|rendu")
GROUP = re.compile(rf"(?i)({GROUPS})(\d+|[a-z])?([\W_].*)?")
COPY_MARK = re.compile(r"(?i) ?\((\d+|revision \w+)\)|-copy\d+|-checkpoint")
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
        return "/".join(self.parts)


Claim = tuple[str, Node]


def at_depth(node: Node, depth: int) -> Iterator[Claim]:
    """The folders and notebooks so many levels down. A notebook that is higher stands alone."""
    if depth and not node.is_file:
        for child in node.children():
            yield from at_depth(child, depth - 1)
    elif node.work or not node.is_file:
        yield node.name, node


class Layout:
    """``sets_of`` gives the names of the sets that a file answers, or none if it is unreadable."""

    def __init__(self, set_names: Sequence[str], sets_of: Callable[[Entry], set[str]]) -> None:
        spellings = [name.replace("-", r"[\W_]?") for name in set_names]
        spellings += [s.partition("?")[2] for s in spellings if "?" in s]  # without the number
        self._set_names = re.compile(rf"(?i)(?<![a-z])({'|'.join([*spellings, '$^'])})(?![a-z])")
        self._sets_of = sets_of

    def person(self, name: str) -> str:
        """What is left of a name without its common words; nothing if it is not personal."""
        text = self._set_names.sub(" set ", COPY_MARK.sub("", stem(name)))
        kept, follows_common = [], False
        for word in re.findall(r"[^\W_]+", text):
            is_common = bool(COMMON.fullmatch(word.casefold()))
            is_its_number = follows_common and word.isdigit() and len(word) < 3
            kept += [] if is_common or is_its_number else [word]
            follows_common = is_common and word.casefold() not in ("submission", "rendu")
        return " ".join(kept)

    def students(self, paths: Sequence[tuple[Node, str]]) -> list[Claim]:
        """Each of the ``paths`` comes with the nearest personal name among the folders above it."""
        is_one = len(paths) == 1
        claims: list[tuple[str, str, Node]] = []
        for node, above in paths:
            own = node.name if self.person(node.name) or not above else above
            if node.is_file:
                claims.append((node.name if is_one else own, above, node))
            elif found := self._class(node, is_sure=is_one):
                claims += [(name, own, child) for name, child in found]
            else:
                claims.append((self._lone_name(node, own) if is_one else own, above, node))
        # `alice/tp.ipynb bob/tp.ipynb`: what the files share is not the student's name.
        places: dict[str, set[str]] = defaultdict(set)
        for name, place, node in claims:
            places[name] |= {place} if node.is_file else set()
        named = [(place if len(places[n]) > 1 else n, node) for n, place, node in claims]
        return self._merged(named)

    def _class(self, node: Node, *, is_sure: bool) -> list[Claim]:
        """The students under a node that holds several; else nothing."""
        children = [c for c in node.children() if c.work or not c.is_file]
        personal = [c for c in children if self.person(c.name) and not GROUP.fullmatch(c.name)]
        others = [c for c in children if c not in personal and c.work]
        is_hand_out = any(c.name == "exercises" for c in others)
        if is_hand_out and not any(c.work and not c.is_file for c in personal):
            return []
        if len(children) == 1 and not children[0].is_file:
            return self._wrapped(children[0])
        if not any(c.work for c in personal) and any(c.is_file for c in others):
            if is_sure:
                self._require_one_author([c for c in others if c.is_file], node)
            return []
        are_files = all(c.is_file for c in personal or others)
        if not is_sure and are_files and not self._are_rivals(personal):
            return []
        claims = [claim for child in personal for claim in self._beside_others(child)]
        for child in others:
            inner = [] if child.is_file else self._class(child, is_sure=True)
            is_plain = child.is_file or not (inner or self._lone_name(child, ""))
            if is_plain and not personal and not child.is_file:
                continue
            claims += inner or [(child.name if is_plain else self._lone_name(child, ""), child)]
        covered = sum(len(claimed.work) for _, claimed in claims)
        return claims if len(claims) > 1 and covered == len(node.work) else []

    def _wrapped(self, child: Node) -> list[Claim]:
        """The only thing in a folder: a wrapper, or the only student."""
        is_group = not self.person(child.name) or bool(GROUP.fullmatch(child.name))
        files = [c for c in child.children() if c.is_file and c.work and self.person(c.name)]
        found = self._class(child, is_sure=is_group)
        if (
            not found
            and len({self.person(c.name).casefold() for c in files}) > 1
            and not (
                self._are_related(files, child)
                or any(c.name == "exercises" for c in child.children())
            )
        ):
            raise NotebookError(
                f"{child} may be one student, or a class with {files[0].name} and "
                f"{files[1].name} in it. {ADVICE}"
            )
        return found

    def _beside_others(self, node: Node) -> list[Claim]:
        """A personal name among others is one student, unless it plainly holds a class."""
        inner = node
        while len(children := [c for c in inner.children() if c.work]) == 1:
            inner = children[0]
        personal = [c for c in children if self.person(c.name)]
        folders, files = ([c for c in personal if c.is_file == kind] for kind in (False, True))
        for rivals in (folders, files if len(files) > 2 else []):
            if self._are_rivals(rivals) and not self._are_related(rivals, node):
                raise NotebookError(
                    f"{node} may be one student, or a group with {rivals[0].name} and "
                    f"{rivals[1].name} in it, who answer the same set. {ADVICE}"
                )
        return [(node.name, node)]

    def _lone_name(self, node: Node, default: str) -> str:
        """Of the only student under a node: the first personal name on the way to their work."""
        while len(children := [c for c in node.children() if c.work] or node.children()) == 1:
            node = children[0]
            if self.person(node.name) and not GROUP.fullmatch(node.name):
                return node.name
        return default

    def _require_one_author(self, files: list[Node], folder: Node) -> None:
        """A browser numbers the copies that it saves, whoever sent them."""
        numbered = [c for c in files if re.search(r"\(\d+\)$", c.name)]
        if numbered and self._are_rivals([c for c in files if "(revision" not in c.name]):
            raise NotebookError(
                f"{folder} holds several copies of one set, such as {numbered[0].parts[-1]}, and "
                f"nothing says whose they are. {ADVICE}"
            )

    def _are_rivals(self, nodes: Sequence[Node]) -> bool:
        """Whether two of them answer the same set."""
        sets = [set().union(*(self._sets_of(e) or {"?"} for e in node.work)) for node in nodes]
        return sum(map(len, sets)) > len(set().union(*sets))

    def _are_related(self, nodes: Sequence[Node], parent: Node) -> bool:
        """``mc`` and ``mc_fixed`` are versions of one thing, as are ``alice/alice1`` and 2."""
        names = [self.person(node.name).casefold() for node in nodes]
        own = set(self.person(parent.name).casefold().split())
        are_hers = all(own & set(re.findall(r"[^\W\d]+", name)) for name in names)
        return are_hers or all(name.startswith(min(names, key=len)) for name in names)

    def _merged(self, claims: list[Claim]) -> list[Claim]:
        """``alice_hw1`` and ``alice_hw2`` are one student, unless they answer the same set."""
        groups: dict[str, list[Claim]] = defaultdict(list)
        for name, node in claims:
            groups[(self.person(name) or name).casefold()].append((name, node))
        merged = []
        for group in groups.values():
            names = {name for name, _ in group}
            clashes = [
                (a, b)
                for (x, a), (y, b) in combinations(group, 2)
                if self._are_rivals([a, b]) and "(revision" not in a.name + b.name
                if COPY_MARK.sub("", x).casefold() == COPY_MARK.sub("", y).casefold()
            ]
            if clashes:
                raise NotebookError(
                    f"{clashes[0][0]} and {clashes[0][1]} answer the same set, and may be one "
                    "student or two. Put one student's files in one folder, or rename one of them."
                )
            if len(names) > 1 and not self._are_rivals([node for _, node in group]):
                group = [(self.person(group[0][0]), node) for _, node in group]
            merged += group
        return merged
