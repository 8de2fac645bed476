"""Statistics over the paths of a logic tree, from curves that each depend on only a few forks."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.classical.quantiles import quantile_brackets
from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.model.sources.forks import (
    SKIPPED,
    Choice,
    Path,
    path_count,
    weighted_paths,
)

MOST_ENUMERATED = 4096


class Factor(NamedTuple):
    """Annual rates `[*forks, value]`. A path's rate is the sum of all factors at its branches."""

    forks: tuple[int, ...]
    rates: Array


def paths_and_weights(choices: Sequence[Choice], samples: int, seed: int) -> tuple[Array, Array]:
    """All paths `[path, fork]`; or a Latin hypercube sample, if asked for or they are too many."""
    if not samples and path_count(choices) <= MOST_ENUMERATED:
        paths = weighted_paths(choices)
        return np.array(list(paths)), np.array(list(paths.values()))
    random, count = np.random.default_rng(seed), min(samples or MOST_ENUMERATED, MOST_ENUMERATED)
    strata = (np.arange(count) + (random.random(count) if samples else 0.5)) / count
    columns: dict[str, Array] = {}
    for choice in choices:
        drawn = np.searchsorted(np.cumsum(choice.weights[:-1]), random.permutation(strata))
        ways = [columns[name] == branch for name, branch in choice.after]
        columns[choice.name] = np.where(np.any(ways, axis=0), drawn, SKIPPED) if ways else drawn
    return np.column_stack(list(columns.values())), np.full(count, 1.0 / count)


def factors_of(
    forks: Sequence[int], sizes: Sequence[int], paths: Sequence[Path], rates: Array
) -> list[Factor]:
    """From `rates[path, model, value]`, where `forks` end with that of the models.

    Paths that come to the same forks make one factor, which is zero on all other paths.
    """
    groups: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for row, path in enumerate(paths):
        groups[tuple(n for n, branch in enumerate(path) if branch != SKIPPED)].append(row)
    factors = []
    for reached, rows in groups.items():
        table = np.zeros((*(sizes[n] for n in reached), *rates.shape[1:]))
        for row in rows:
            table[tuple(paths[row][n] for n in reached)] = rates[row]
        factors.append(Factor((*(forks[n] for n in reached), forks[-1]), table))
    return factors


def path_rates(factors: Sequence[Factor], paths: Array) -> Array:
    """`[path, value]`."""
    return reduce(np.add, (factor.rates[tuple(paths[:, factor.forks].T)] for factor in factors))


def _joined(factors: Sequence[Factor]) -> Factor:
    forks = tuple(sorted({fork for factor in factors for fork in factor.forks}))
    total: Array = np.zeros(())
    for own, rates in factors:
        ordered = rates.transpose(*np.argsort(own), len(own))
        missing = [axis for axis, fork in enumerate(forks) if fork not in own]
        total = total + np.expand_dims(ordered, missing)
    return Factor(forks, total)


def mean_rate(factors: Sequence[Factor], choices: Sequence[Choice], years: float | None) -> Array:
    """The mean rate; or with `years`, the rate that has the mean probability in that time.

    Forks are averaged out one at a time, each over only the factors that it touches. So the cost
    is that of the largest such group, and not the product of all the branch counts.
    """
    left = list(factors)

    def group_size(fork: int) -> int:
        forks = {other for factor in left if fork in factor.forks for other in factor.forks}
        return math.prod(len(choices[other].weights) for other in forks)

    while forks := sorted({fork for factor in left for fork in factor.forks}):
        fork = min(forks, key=group_size)
        joined = _joined([factor for factor in left if fork in factor.forks])
        left = [factor for factor in left if fork not in factor.forks]
        branches = zip(
            choices[fork].weights, np.moveaxis(joined.rates, joined.forks.index(fork), 0)
        )
        weights, rates = zip(*(branch for branch in branches if branch[0] > 0.0))
        if years is None:
            mean = reduce(np.add, map(np.multiply, weights, rates))
        else:
            # Taken from the least rate, which keeps precision when probabilities are near 0 or 1.
            least = np.min(rates, axis=0)
            excess = sum(w * np.expm1(years * (least - rate)) for w, rate in zip(weights, rates))
            mean = least - np.log1p(excess) / years
        left.append(Factor(tuple(other for other in joined.forks if other != fork), mean))
    return reduce(np.add, (factor.rates for factor in left))


def weighted_quantiles(
    factors: Sequence[Factor],
    paths: Array,
    weights: Array,
    quantiles: Sequence[float],
    years: float | None = None,
) -> Array:
    """`[quantile, value]`, interpolated on the cumulative weights as OpenQuake does.

    With `years`, it is the probabilities in that time that are interpolated.
    """
    # Of paths with one value the lightest comes first, so that their order does not matter.
    kept = np.argsort(weights, kind="stable")[np.count_nonzero(weights <= 0.0) :]
    tables, rows, start = [], [], 0
    for forks, rates in factors:
        places = np.arange(math.prod(rates.shape[:-1])).reshape(rates.shape[:-1])
        rows.append(start + places[tuple(paths[kept][:, forks].T)])
        tables.append(rates.reshape(places.size, -1))
        start += places.size
    terms = np.ascontiguousarray(np.vstack(tables).T, float)
    if not np.isfinite(terms).all():
        raise ArithmeticError("a branch's rate is not finite")
    brackets = np.empty((3, len(quantiles), len(terms)))
    quantile_brackets(
        terms, np.array(rows, np.uint32), weights[kept], np.array(quantiles, float), brackets
    )
    low, high, share = brackets
    rise = share * (gap := high - low)
    if years is not None:
        with np.errstate(divide="ignore"):
            rise = np.minimum(-np.log1p(share * np.expm1(-years * gap)) / years, gap)
    return low + rise
