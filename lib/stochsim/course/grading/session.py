"""A notebook's state, kept in a worker and rebuilt in a new one after a hang or a crash."""

import marshal
from collections.abc import Callable, Collection, Sequence
from functools import partial

import psutil

from stochsim.course.grading import limits
from stochsim.course.grading.remote import request
from stochsim.course.grading.statements import Statement
from stochsim.course.grading.workers.nursery import MachineFault, Nursery
from stochsim.course.grading.workers.supervision import Lost, Worker


class Session:
    """Runs statements, and remembers why each one failed.

    A new worker gets the set-up cell, then those of the statements so far that are ``needed``.
    So scratch work that spoils a worker, even long after it ran, is not there to spoil the next.
    """

    def __init__(
        self,
        nursery: Nursery,
        settings: limits.Settings,
        setup: Sequence[Statement],
        needed: Collection[Statement],
    ) -> None:
        self.failures: dict[Statement, str] = {}
        self.done: list[Statement] = []
        self._nursery, self._settings, self._setup, self._needed = nursery, settings, setup, needed
        self._worker: Worker | None = None
        self._has_scratch, self._sent = False, ""
        self._restored: list[str] = []
        self._seconds = self._scratch_seconds = 0.0

    @property
    def seconds_allowed(self) -> float:
        return limits.TIMEOUTS_PER_NOTEBOOK * self._settings.timeout_seconds

    @property
    def is_out_of_time(self) -> bool:
        return self._seconds + (self._worker.seconds if self._worker else 0) > self.seconds_allowed

    def close(self) -> None:
        if worker := self._worker:
            self._worker, self._seconds = None, self._seconds + worker.seconds
            worker.close()

    def run(self, statement: Statement) -> bool:
        """Whether it ran to its end."""
        seconds = self._settings.timeout_seconds
        is_scratch = statement not in self._needed and statement.kind == "other"
        if is_scratch:
            seconds = min(seconds, limits.SCRATCH_SECONDS)
        if statement.error or self.is_out_of_time:
            error = statement.error or f"the notebook had used up its {self.seconds_allowed:g} s"
        elif is_scratch and self._scratch_seconds > limits.SCRATCH_SECONDS_IN_ALL:
            error = "no answer needs it, and scratch work had used up its time"
        else:
            try:
                error = self.attempt(partial(self._run, statement, is_scratch), seconds)
            except Lost as lost:
                error = self.describe(lost, seconds)
                error += ", and no answer needs it" if is_scratch else ""
        self.failures.pop(statement, None)
        if error:
            self.failures[statement] = error
        else:
            self.done.append(statement)
        return not error

    def restore(self, names: Collection[str]) -> None:
        """Undo the assignments that took these names from definitions, imports or built-ins."""
        self._restored += names
        if self._worker:
            try:
                with self._worker.allowed(self._settings.timeout_seconds):
                    request(self._worker, "restore", list(names))
            except Lost:
                self.close()

    def attempt(self, job: Callable[[Worker], str], seconds: float) -> str:
        """The result of a job. It is tried again if the machine or scratch work may be to blame."""
        for is_last in (False, True):
            worker = self._worker or self._rebuild()
            is_doubtful = self._has_scratch
            try:
                with worker.allowed(seconds):
                    return job(worker)
            except Lost as lost:
                self.close()
                if is_last and lost.how == "crash":
                    self._require_memory()
                if is_last or not (lost.how == "crash" or (lost.how == "memory" and is_doubtful)):
                    raise
        raise AssertionError("the last try returns or raises")

    def describe(self, lost: Lost, seconds: float) -> str:
        return {
            "time": f"it did not end within {seconds:g} s",
            "endless": "a loop is endless",
            "memory": f"it used more than the limit of {self._settings.memory_megabytes:,} MB",
            "crash": "it crashed Python, or told it to exit",
        }[lost.how]

    def _run(self, statement: Statement, is_scratch: bool, worker: Worker) -> str:
        # A cell's text is sent once, with its first statement.
        key = f"{statement.cell} {hash(statement.source)}"
        source, self._sent = None if key == self._sent else statement.source, key
        defined = [*statement.binds] if statement.kind != "other" else []
        self._has_scratch |= is_scratch
        start = worker.seconds
        try:
            match request(worker, "run", marshal.dumps(statement.code), source, defined):
                case ("ran", str(error)):
                    return error
            raise worker.lost()
        finally:
            self._scratch_seconds += is_scratch * (worker.seconds - start)

    def _rebuild(self) -> Worker:
        strikes: list[Statement] = []
        while True:
            worker = self._worker = Worker(self._nursery, self._settings.memory_megabytes)
            self._has_scratch, self._sent, seconds = False, "", self._settings.timeout_seconds
            self._set_up(worker)
            statement = None
            try:
                for statement in [s for s in self.done if s in self._needed or s.kind != "other"]:
                    with worker.allowed(seconds):
                        self._run(statement, False, worker)
                with worker.allowed(seconds):
                    request(worker, "restore", self._restored)
                return worker
            except Lost as lost:
                self.close()
                if statement is None:
                    raise MachineFault("a worker was killed as it started") from None
                strikes.append(statement)
                if strikes.count(statement) > 1:
                    self.done.remove(statement)
                    self.failures[statement] = self.describe(lost, seconds)

    def _set_up(self, worker: Worker) -> None:
        try:
            with worker.allowed(limits.START_SECONDS):
                errors = [self._run(statement, False, worker) for statement in self._setup]
        except Lost as lost:
            errors = [self.describe(lost, limits.START_SECONDS)]
        if error := next(filter(None, errors), None):
            raise MachineFault(f"the set-up cell did not run: {error}")

    def _require_memory(self) -> None:
        """A system that is short of memory kills processes, which looks like a crash."""
        free = psutil.virtual_memory().available // limits.MEGABYTE
        if free < limits.LEAST_MEGABYTES:
            raise MachineFault(f"a worker was killed, and the machine has only {free} MB free")
