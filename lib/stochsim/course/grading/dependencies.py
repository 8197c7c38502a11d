"""Which statements an answer may depend on, judging by the names that they use.

The reading errs on the side of dependence. It saves time, and decides no mark by itself: scratch
work is still run, under a shorter limit, and what was cut short is listed in the feedback.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from stochsim.course.grading.statements import ANY_NAME, Statement

# What acts through the interpreter or through files, where names tell nothing.
FAR_REACHING = {"exec", "globals", "setattr", "__import__", "open"}
SETTING = re.compile(r"setrecursionlimit|set_int_max_str_digits|sys\.path|getcontext")


class Dependencies:
    def __init__(self, statements: Sequence[Statement]) -> None:
        self._functions: dict[str, list[Statement]] = defaultdict(list)
        self._data = {n for s in statements if s.kind == "other" for n in s.binds} - {ANY_NAME}
        self._data |= {name for statement in statements for name in statement.stores}
        for statement in (s for s in statements if s.kind != "import"):
            for name in statement.binds:
                self._functions[name].append(statement)
        self._changers: dict[str, list[Statement]] = defaultdict(list)
        for statement in statements:
            for name in self._changed_by(statement):
                self._changers[name].append(statement)

    def of(self, names: Iterable[str]) -> tuple[set[str], set[Statement]]:
        """All the names that these rest on, and the statements that may change one of them."""
        pending, reached, statements = [*names, ANY_NAME], set(), set()
        while pending:
            if (name := pending.pop()) not in reached:
                reached.add(name)
                for statement in self._changers[name]:
                    if statement not in statements:
                        statements.add(statement)
                        pending += statement.uses
        return reached, statements

    def _changed_by(self, statement: Statement) -> set[str]:
        """What it binds, the data that it hands around, and what the functions that it calls do."""
        if statement.kind != "other":
            return set(statement.binds)
        changed, pending, seen = set(statement.binds | statement.stores), [*statement.uses], set()
        while pending:
            if (name := pending.pop()) not in seen:
                seen.add(name)
                for called in (s for s in self._functions[name] if s.kind == "function"):
                    pending += called.uses
                    changed |= called.stores
        if target := re.match(r"(\w+)(\.\w+)+ *=[^=]", statement.text):  # f.cache = {}
            changed.add(target[1])
        if statement.uses & FAR_REACHING or SETTING.search(statement.text):
            changed.add(ANY_NAME)
        return changed | (seen & self._data)
