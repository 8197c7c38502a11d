"""The judges: processes that grade one notebook after another, and never run its code."""

import contextlib
import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Mapping, Sequence
from multiprocessing.connection import Connection, wait
from typing import Any

from stochsim.checks.check import FaultyTest
from stochsim.course.grading.gradebook import Result
from stochsim.course.grading.grader import grade_submission, unreadable
from stochsim.course.grading.inputs.students import Submission
from stochsim.course.grading.limits import Settings
from stochsim.course.grading.workers.nursery import CAN_FORK, MachineFault, Nursery
from stochsim.course.notebooks import ExerciseSet

STOP_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


def grade_all(
    submissions: Mapping[str, Submission],
    sets: Sequence[ExerciseSet],
    settings: Settings,
    nursery: Nursery,
    jobs: int,
) -> Generator[tuple[str, Result], None, None]:
    """Each key with its result, as they come. Raises `MachineFault` if a judge cannot work."""
    context: Any = multiprocessing.get_context("fork" if CAN_FORK else "spawn")
    pending, busy, processes = list(submissions)[::-1], dict[Any, str](), []

    def give(pipe: Connection) -> None:
        if pending:
            busy[pipe] = key = pending.pop()
            pipe.send(submissions[key])

    try:
        for _ in range(min(jobs, len(pending))):
            ours, theirs = context.Pipe()
            processes.append(context.Process(target=_judge, args=(theirs, sets, settings, nursery)))
            processes[-1].start()
            theirs.close()
            give(ours)
        while busy:
            pipe: Any
            for pipe in wait(list(busy)):
                if isinstance(result := pipe.recv(), Exception):
                    raise result
                yield busy.pop(pipe), result
                give(pipe)
    except (EOFError, ConnectionError):
        raise MachineFault("a process of the grader was killed") from None
    finally:
        for process in processes:
            process.kill()  # which lets go of its worker
            process.join()


def _judge(
    pipe: Connection, sets: Sequence[ExerciseSet], settings: Settings, nursery: Nursery
) -> None:
    for number in STOP_SIGNALS:  # they are for the main process to act on
        signal.signal(number, signal.SIG_IGN)
    gc.set_threshold(50_000)  # a reply is many small objects, and none of them garbage yet
    threading.Thread(target=_end_with_the_run, daemon=True).start()
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            submission = pipe.recv()
            try:
                pipe.send(grade_submission(submission, sets, settings, nursery))
            except (MachineFault, FaultyTest) as fault:
                pipe.send(fault)
            except (OSError, MemoryError) as error:
                pipe.send(MachineFault(f"{type(error).__name__}: {error}"))
            except Exception as error:  # no notebook may stop the class
                problem = (
                    f"the grader failed on {submission.name} ({error!r:.200}): mark it by hand"
                )
                pipe.send(unreadable(submission, sets, problem))


def _end_with_the_run() -> None:
    if main := multiprocessing.parent_process():
        main.join()
        os._exit(1)
