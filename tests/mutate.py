"""Each solution altered in small ways, through its test: `make mutate SETS="02 03"`.

A mutant that passes shows a blind spot of the test, unless ``mutation/survivors/NN.toml`` says
why it may pass: it is "equivalent" to a right answer, or "below" the limits of docs/checks.md.
The run fails on any other, on a mutant whose result breaks the test, and on an idle entry.
"""

import argparse
import multiprocessing
import sys
import tomllib
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.answers import selected
from tests.mutation.trials import BROKE_THE_TEST, REFUSED, mutants, trial

SURVIVORS = Path(__file__).parent / "mutation" / "survivors"
KINDS = ("equivalent", "below")


def explanations(exercise_id):
    path = SURVIVORS / f"{exercise_id[:2]}.toml"
    return tomllib.loads(path.read_text("utf-8")).get(exercise_id, {}) if path.exists() else {}


def mutate(exercise_set, exercise, seed):
    """The counts, the faults and the solution's time, for one exercise."""
    makers, seconds = mutants(exercise_set, exercise, seed)
    listed, counts = explanations(exercise.id), Counter()
    faults = [f"NO SUCH MUTANT: {name}" for name in listed if name not in makers]
    for name, make in makers.items():
        outcome = trial(exercise, make, seed, seconds)
        kind = listed.get(name, "").partition(":")[0]
        if outcome == BROKE_THE_TEST:
            kind = "BROKE THE TEST"
        elif outcome == REFUSED:  # one that is below the limits may well be refused by chance
            kind = "EQUIVALENT, YET REFUSED" if kind == "equivalent" else "refused"
        elif kind not in KINDS:
            kind = "PASSES"
        counts[kind] += 1
        faults += [f"{kind}: {name}"] if kind.isupper() else []
    return counts, faults, seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", help="the start of a set's name or of an exercise's id")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    if not (pairs := selected(options.sets)):
        parser.error(f"no exercise matches {options.sets}")
    total, n_faults = Counter(), 0
    with ProcessPoolExecutor(options.jobs, multiprocessing.get_context("fork")) as pool:
        results = pool.map(mutate, *zip(*pairs, strict=True), [options.seed] * len(pairs))
        for (_, exercise), (counts, faults, seconds) in zip(pairs, results, strict=True):
            total, n_faults = total + counts, n_faults + len(faults)
            line = f"{exercise.id:32}{counts.total():4} mutants, solution in {seconds:.2f} s"
            print(line, *faults, sep="\n  ", flush=True)
    print(f"{len(pairs)} exercises, {total.total()} mutants, {n_faults} faults:", dict(total))
    return int(n_faults > 0)


if __name__ == "__main__":
    sys.exit(main())
