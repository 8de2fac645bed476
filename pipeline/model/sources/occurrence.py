"""How sources occur that are no Poisson process. It holds for one investigation time."""

from dataclasses import dataclass

import numpy as np

from hazardcube.kernels.compiling import Array

_AS_POISSON = 1e-3  # the greatest share by which a rate may be wrong for being taken as Poisson


@dataclass(frozen=True, eq=False)
class Group:
    """Sources that depend on each other. Without `are_exclusive`, they occur together."""

    name: str
    are_exclusive: bool = False  # just one of them acts, chosen by its `Occurrence.weight`
    probability: float = 1.0  # that the group acts at all
    cluster_rate: float | None = None  # how often a year the whole group acts, as a Poisson process


@dataclass(frozen=True, eq=False)
class Occurrence:
    years: float
    group: Group | None = None
    weight: float = 1.0
    # [j, rupture] of a listed rupture: the chance that it occurs more than j times in `years`
    more_than: Array | None = None
    are_exclusive: bool = False  # its ruptures, whose weights are part of `more_than`
    dispersion: float = 0.0  # α of a negative binomial count for each rupture

    @property
    def rate_factor(self) -> float:
        """From the source's own annual rates to its mean rates, given its group."""
        if self.group is None:
            return 1.0
        turns = 1.0 if self.group.cluster_rate is None else self.group.cluster_rate * self.years
        return self.weight * self.group.probability * turns


def chances_of_more(probabilities: Array) -> Array:
    """From P(N = k) as `[rupture, k]` to P(N > j) as `[j, rupture]`."""
    return np.ascontiguousarray(np.cumsum(probabilities[:, :0:-1], axis=1)[:, ::-1].T)


def is_poisson(more_than: Array) -> bool:
    """Whether each rupture's equivalent rate is its mean rate times its chance of exceeding."""
    means = more_than.sum(axis=0)
    for x in (0.25, 0.5, 1.0):
        chances = x * (1.0 - x) ** np.arange(len(more_than)) @ more_than
        equivalent = -np.log1p(-np.minimum(chances, 1.0 - 1e-12))
        if (abs(equivalent - x * means) > _AS_POISSON * x * means).any():
            return False
    return True
