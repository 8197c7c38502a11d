import heapq
import math

import numpy as np

from tests.answers import right, wrong


@wrong("23-length", "not closed")
def open_path(distances, tour):
    return distances[tour[:-1], tour[1:]].sum()


@wrong("23-length", "not a map")
def successor_map(distances, tour):
    return sum(distances[city, successor] for city, successor in enumerate(tour))


@right("23-length")
def with_index_minus_one(distances, tour):
    return sum(distances[tour[k - 1]][tour[k]] for k in range(len(tour)))


@wrong("23-reversal", "whole tour changes nothing")
def four_distances(d, tour, i, j):
    a, b, c, e = tour[i - 1], tour[i], tour[j], tour[(j + 1) % len(tour)]
    return d[a, c] + d[b, e] - d[a, b] - d[c, e]


@wrong("23-reversal", "four are enough")
def recomputes(d, tour, i, j):
    new = [*tour[:i], *tour[i : j + 1][::-1], *tour[j + 1 :]]
    return d[new, np.roll(new, 1)].sum() - d[tour, np.roll(tour, 1)].sum()


@wrong("23-reversal", "old length minus the new")
def gain_for_change(d, tour, i, j):
    return -four_distances(d, tour, i, j)


@right("23-reversal")
def in_one_lookup(d, tour, i, j):
    ends = np.take(tour, [i - 1, j + 1, i, j], mode="wrap")
    return 0 if ends[0] == ends[3] else d[ends[[0, 1, 0, 1]], ends[[3, 2, 2, 3]]] @ [1, 1, -1, -1]


def step(state, energies, rng, chance):
    y = (state + 2 * int(rng.integers(2)) - 1) % len(energies)
    return y if rng.random() < chance(energies[y] - energies[state]) else state


@wrong("23-step", "this climbs")
def maximizes(state, energies, beta, rng):
    return step(state, energies, rng, lambda rise: math.exp(beta * rise))


@wrong("23-step", "used as a temperature")
def divides_by_beta(state, energies, beta, rng):
    return step(state, energies, rng, lambda rise: math.exp(-rise / beta))


@right("23-step")
def with_a_uniform(state, energies, beta, rng):
    return step(state, energies, rng, lambda rise: math.exp(-beta * rise))


def passes(energies, sources):
    """Dijkstra's algorithm, with a maximum in place of a sum."""
    found, heap = {}, [(energies.min(), tuple(cell)) for cell in sources]
    while heap:
        level, (r, c) = heapq.heappop(heap)
        if (r, c) not in found:
            found[r, c] = level
            for cell in ((r + 1, c), (r - 1, c), (r, c + 1), (r, c - 1)):
                if 0 <= cell[0] < len(energies) and 0 <= cell[1] < energies.shape[1]:
                    heapq.heappush(heap, (max(level, energies[cell]), cell))
    return found


def minima(energies):
    return np.argwhere(energies == energies.min())


@wrong("23-depth", "measured from the global minimum")
def height_of_the_pass(energies):
    return max(passes(energies, minima(energies)).values()) - energies.min()


@wrong("23-depth", "every global minimum")
def first_minimum_only(energies):
    return max(p - energies[x] for x, p in passes(energies, minima(energies)[:1]).items())


@right("23-depth")
def dijkstra(energies):
    return max(p - energies[x] for x, p in passes(energies, minima(energies)).items())


def path(energy, neighbor, start, betas, rng, reference=lambda energy, xs: energy(xs[-1])):
    xs = [start]
    for beta in betas:
        y = neighbor(xs[-1], rng)
        accepted = rng.random() < math.exp(-beta * (energy(y) - reference(energy, xs)))
        xs.append(y if accepted else xs[-1])
    return xs


@wrong("23-anneal", "does not return the lowest")
def last_for_best(energy, neighbor, start, betas, rng):
    return path(energy, neighbor, start, betas, rng)[-1]


@wrong("23-anneal", "not with the best")
def compares_with_the_record(energy, neighbor, start, betas, rng):
    xs = path(energy, neighbor, start, betas, rng, lambda energy, xs: min(map(energy, xs)))
    return min(xs, key=energy)


@right("23-anneal")
def stores_the_path(energy, neighbor, start, betas, rng):
    return min(path(energy, neighbor, start, betas, rng), key=energy)


def by_reversals(distances, temperatures, rng):
    d, n, tour = distances.tolist(), len(distances), rng.permutation(len(distances)).tolist()
    draws = rng.random((len(temperatures), 3)).tolist()
    for (u, v, w), temperature in zip(draws, temperatures.tolist(), strict=True):
        i, k = int(u * n), 2 + int(v * (n - 3))
        tour = tour[i:] + tour[:i]
        a, b, c, e = tour[-1], tour[0], tour[k - 1], tour[k]
        if d[a][c] + d[b][e] - d[a][b] - d[c][e] < -temperature * math.log(1 - w):
            tour[:k] = tour[:k][::-1]
    return tour


@wrong("23-tour", "depend on the unit")
def fixed_temperatures(distances, rng):
    return by_reversals(distances, np.geomspace(1, 0.05, 1500), rng)


@wrong("23-tour", "cool down")
def stops_while_hot(distances, rng):
    return by_reversals(distances, distances.mean() * np.geomspace(3, 1, 1500), rng)


@right("23-tour")
def linear_cooling(distances, rng):
    return by_reversals(distances, distances.mean() * np.linspace(0.15, 0.01, 25_000), rng)


@wrong("23-step", "global generator")
def uniform_from_the_global_generator(state, energies, beta, rng):
    y = (state + rng.choice([-1, 1])) % len(energies)
    u = np.random.rand()  # noqa: NPY002
    return y if u < np.exp(-beta * (energies[y] - energies[state])) else state


@wrong("23-step", "it may be 0")
def equal_energies_refused(state, energies, beta, rng):
    return step(state, energies, rng, lambda rise: math.exp(-beta * rise) if rise else 0)


@wrong("23-depth", "however long")
def a_hundred_sweeps(energies):
    found = np.where(energies == energies.min(), energies, energies.max())
    for _ in range(100):
        p = np.pad(found, 1, mode="edge")
        lowest = np.min([found, p[:-2, 1:-1], p[2:, 1:-1], p[1:-1, :-2], p[1:-1, 2:]], axis=0)
        found = np.maximum(energies, lowest)
    return np.max(found - energies)


@wrong("23-anneal", "may be the start")
def start_not_counted(energy, neighbor, start, betas, rng):
    return min(path(energy, neighbor, start, betas, rng)[1:], key=energy)


@wrong("23-anneal", "Wrong law")
def each_beta_one_step_late(energy, neighbor, start, betas, rng):
    return stores_the_path(energy, neighbor, start, [*betas[:1], *betas[:-1]], rng)


@wrong("23-tour", "cool down")
def cools_too_fast(distances, rng):
    return by_reversals(distances, distances.mean() * np.linspace(0.15, 0.01, 2500), rng)
