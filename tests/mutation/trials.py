"""Putting the mutants of one solution through its test, each in a process of its own."""

import os
import resource
import signal
import sys
import time
import traceback
from collections import Counter
from functools import partial

import psutil

from stochsim.checks import CheckFailed
from stochsim.checks.runner import Unreadable
from tests.answers import define, judge
from tests.mutation.edits import edited
from tests.mutation.wrappers import Witness, wrapped

PASSED, REFUSED, BROKE_THE_TEST = 0, 1, 2
SPARE_BYTES = 2 * 10**9


def mutants(exercise_set, exercise, seed):
    """The makers of the mutants by description, and the CPU time of the test on the solution."""
    witness = Witness(define(exercise_set, exercise, exercise.answer))
    if isinstance(outcome := judge(exercise.id, witness, seed), CheckFailed):
        raise AssertionError(f"the solution of {exercise.id} is refused: {outcome}")
    start = time.process_time()
    judge(exercise.id, witness.function, seed)
    seconds = time.process_time() - start
    # An estimator draws, and returns a pair whose second member is made from a root.
    is_estimator = "rng" in witness.names and witness.real_parts == {0, 1}
    is_estimator &= "sqrt" in exercise.answer.rpartition("return")[2]
    found = list(wrapped(witness, is_estimator=is_estimator))
    found += [(d, partial(define, exercise_set, exercise, s)) for d, s in edited(exercise.answer)]
    makers, seen = {}, Counter()
    for description, make in found:
        seen[description] += 1
        makers[description + (f" ({seen[description]})" if seen[description] > 1 else "")] = make
    return makers, seconds


def trial(exercise, make, seed, seconds):
    """What becomes of a mutant. One that takes over four times the solution's time is endless."""
    sys.stdout.flush()
    if not (child := os.fork()):
        code = BROKE_THE_TEST
        try:
            size = psutil.Process().memory_info().vms + SPARE_BYTES
            resource.setrlimit(resource.RLIMIT_AS, (size, size))
            signal.setitimer(signal.ITIMER_PROF, 4 * seconds + 0.5)
            outcome = judge(exercise.id, make(), seed)
            code = REFUSED if isinstance(outcome, CheckFailed) else PASSED
            if isinstance(outcome, Unreadable) and "MemoryError" not in str(outcome):
                print(outcome, flush=True)
                code = BROKE_THE_TEST
        except MemoryError:
            code = REFUSED
        except Exception:
            traceback.print_exc(limit=-2)
        finally:
            os._exit(code)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return REFUSED if code == -signal.SIGPROF else code if code >= 0 else BROKE_THE_TEST
