"""Every answer through its test under many seeds: `make calibrate SETS="02 03"`.

It fails if a right answer is refused or takes over 5 s, if a wrong one is accepted, or if the
error bars of a right one cover outside the band that the checks take to define "correct". It also
fails if one judgement gives a right answer small p-values seed after seed: its law is then
slightly wrong, and the risk of a false refusal is not what it should be.
"""

import argparse
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import zip_longest

import numpy as np
from scipy import stats

from stochsim.checks import Check
from stochsim.checks.estimators import NOMINAL, SLACK
from tests.answers import Answer, answers_to, define, judge, selected

SLOW_SECONDS = 5
SUSPECT = 1e-6  # Fisher's combination over the seeds, for each of some thousand judgements


def calibrate(exercise_set, exercise, n_seeds):
    """The counts, the faults and the median time of the slowest right answer of one exercise."""
    solution = Answer(exercise.id, define(exercise_set, exercise), None)
    others = [a for a in answers_to(exercise_set) if a.exercise == exercise.id]
    counts, faults, slowest = Counter(), [], 0.0
    for answer in [solution, *others]:
        passes, times = [], []
        for seed in range(1, n_seeds + 1):
            start = time.process_time()
            outcome = judge(exercise.id, answer.function, seed)
            times.append(time.process_time() - start)
            counts[kind := classify(answer, outcome)] += 1
            if kind == "right accepted":
                passes.append(outcome)
            elif kind != "wrong refused":
                message = "" if isinstance(outcome, Check) else outcome
                faults.append(f"{answer.name}, seed {seed}: {kind}. {message}")
        if answer.reason is None:
            slowest = max(slowest, seconds := np.median(times))
            found = [("TOO SLOW", f"{seconds:.1f} s")] if seconds > SLOW_SECONDS else []
            for kind, detail in [*found, *drifts(passes)]:
                counts[kind] += 1
                faults.append(f"{answer.name}: {kind}, {detail}")
    return counts, faults, slowest


def classify(answer, outcome):
    if answer.reason is None:
        return "right accepted" if isinstance(outcome, Check) else "RIGHT REFUSED"
    if isinstance(outcome, Check):
        return "WRONG ACCEPTED"
    return "wrong refused" if answer.reason in str(outcome) else "wrong refused for another reason"


def drifts(passes):
    """What the passes of a right answer show together, and none shows alone."""
    for runs in zip(*(check.coverages for check in passes), strict=True):
        n = sum(n_runs for _, n_runs in runs)
        shares = sum(within for within, _ in runs) / n
        if (np.abs(shares - NOMINAL) > SLACK + 3 * np.sqrt(NOMINAL * (1 - NOMINAL) / n)).any():
            yield "COVERAGE OUT OF BAND", f"{shares} of {n} runs; lengthen the runs"
    for i, p_values in enumerate(zip_longest(*(check.p_values for check in passes), fillvalue=1)):
        if stats.combine_pvalues(p_values).pvalue < SUSPECT:
            yield "SUSPECT LAW", f"judgement {i} has a median p-value of {np.median(p_values):.2g}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", help="the start of a set's name or of an exercise's id")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    if not (pairs := selected(options.sets)):
        parser.error(f"no exercise matches {options.sets}")
    total = Counter()
    with ProcessPoolExecutor(options.jobs) as pool:
        results = pool.map(calibrate, *zip(*pairs, strict=True), [options.seeds] * len(pairs))
        for (_, exercise), (counts, faults, slowest) in zip(pairs, results, strict=True):
            total += counts
            line = f"{exercise.id:32}{counts.total():5} verdicts, slowest right one {slowest:.1f} s"
            print(line, *faults, sep="\n  ", flush=True)
    print(f"{len(pairs)} exercises, {options.seeds} seeds:", dict(total))
    return int(any(kind.isupper() for kind in total))


if __name__ == "__main__":
    sys.exit(main())
