"""What the name of a file or a folder says of its owner.

A name is *personal* if something is left of it without the words that everyone uses: ``ann`` and
``tp2-ann`` are, and ``exercises`` and ``03-monte-carlo (1)`` are not.
"""

import re
from collections.abc import Sequence

from stochsim.course.grading.inputs.files import stem
from stochsim.course.notebooks import ExerciseSet

TASKS = "homeworks?|hw|tp|td|labs?|devoirs?|exerci[sc]es?|assignments?|sets?|week|semaine|sheet"
VERSIONS = "v|version|finale?|draft|brouillon|old|new|backup|kept|copy|copie|resubmission"
PARTS = "untitled|notebooks?|solutions?|answers?|work|of|my|stochsim|handout|chapters|code|src|data"
PARTS += "|figures?|images?|plots?|grades|venv|env"
BATCHES = "export|submissions|rendus|class|classe|late|retard|downloads|students|e?mails?"
COMMON = re.compile(rf"({TASKS}|{VERSIONS}|{PARTS}|{BATCHES})\d*|submission|rendu|group|groupe")
NUMBERED = re.compile(f"{TASKS}|{VERSIONS}")  # the number after these is not a student's
WORD = r"(?i)(?<![^\W_])({})\d*(?![^\W_])"
BATCH = re.compile(WORD.format(BATCHES))
VERSION = re.compile(WORD.format(f"{VERSIONS}|revision|checkpoint"))
SENT_AGAIN = re.compile(
    r"(?i)[\W_](v\d+|version[\W_]?\d+|finale?|resubmission)$|\(revision|-copy\d"
)
TRIES = {"first", "second", "last", "latest", "attempt", "try", "essai", "scratch", "test", "fixed"}
GROUP = re.compile(WORD.format("groupe?[a-z]?|section"))
COPY_MARK = re.compile(r"(?i) ?\((\d+|revision \w+)\)|-copy\d+|-checkpoint")


def words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name)


class Names:
    def __init__(self, sets: Sequence[ExerciseSet]) -> None:
        spellings = [s.name.replace("-", r"[\W_]?") for s in sets]
        spellings += [s.partition("?")[2] for s in spellings if "?" in s]  # without the number
        self._sets = re.compile(rf"(?i)(?<![a-z])({'|'.join([*spellings, '$^'])})(?![a-z])")
        exercises = [exercise for found in sets for exercise in found.exercises]
        self._subjects = {" ".join(words(n)) for e in exercises for n in (e.id[3:], e.function)}

    def person(self, name: str) -> str:
        """What is left of a name without its common words; nothing if it is not personal."""
        found = words(self._sets.sub(" work ", COPY_MARK.sub("", stem(name))))
        kept = [
            word
            for before, word in zip(["", *found], found, strict=False)
            if not COMMON.fullmatch(word.casefold())
            if not (word.isdigit() and len(word) < 3 and NUMBERED.fullmatch(before.casefold()))
        ]
        return " ".join(kept)

    def key(self, name: str) -> str:
        """The same for ``Ann Lee``, ``lee_ann`` and ``ann-lee-tp3``."""
        found = words((self.person(name) or name).casefold())
        return " ".join(sorted(found) if all(map(str.isalpha, found)) else found)

    def is_subject(self, name: str) -> bool:
        """Whether it is that of an exercise, though it could be a person's too."""
        return self.person(name).casefold() in self._subjects

    def are_versions(self, first: str, second: str, owner: str) -> bool:
        """Whether two names in one student's folder could hardly be two people's."""
        a, b = (set(words(self.person(n).casefold())) - TRIES for n in (first, second))
        own = set(words(self.person(owner).casefold()))
        are_hers = all(own & set(re.findall(r"[^\W\d_]+", n.casefold())) for n in (first, second))
        return a <= b or b <= a or are_hers or self.is_subject(first) or self.is_subject(second)
