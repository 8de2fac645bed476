"""What the routes add up for some sites: their results, and what shows how sure those are."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from hazardcube.kernels.classical.tabulating import (
    add_dots,
)
from hazardcube.kernels.classical.weights import Weights
from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.hazard.integration.edges import EdgeErrors
from hazardcube.pipeline.hazard.integration.families import FRINGE_SHARE, Family
from hazardcube.pipeline.model.sites import Sites

# `[site, result]`: about how wrong the least sure channel is. At all sites and roughly, or closely
# at those whose positions are given.
Doubts = Callable[[Array | None], Array]


class Fringe(NamedTuple):
    """Of the reach, which a table's rings blur. A site that has more from there is listed."""

    distance_share: float  # of the maximum, from which on it lies
    most_hazard_share: float
    has_points: bool  # as well as zones


USUAL_FRINGE = Fringe(FRINGE_SHARE, 0.5, False)  # the doubts at the edge look after points
NARROW_FRINGE = Fringe(0.85, 0.9, True)  # where listing costs more, and there are no doubts


@dataclass
class Sums:
    """By channel. One that reaches no site is zero when looked up."""

    results: defaultdict[int, Array]  # [site, result]
    strengths: defaultdict[int, Array]  # [site], of the families
    fringe_strengths: defaultdict[int, Array]  # of those, from the fringe
    errors: defaultdict[int, Array]  # [site, result], about, of stark members' tables
    with_faults: Container[int]  # these channels need their strengths
    fringe: Fringe | None  # if it is minded, all do
    # [site]: all came from families of mostly short ruptures, with no ladder or low truncation,
    # and none from the edge of reach. Nodes move each a little, which a plateau hardly enlarges.
    are_plain: Array
    edges: EdgeErrors | None = None
    doubts: Doubts | None = None

    @classmethod
    def zeros(
        cls, sites: int, width: int, with_faults: Container[int], fringe: Fringe | None
    ) -> "Sums":
        blank, wide = partial(np.zeros, sites), partial(np.zeros, (sites, width), np.float32)
        results, near, far, errors = map(defaultdict[int, Array], (wide, blank, blank, wide))
        return cls(results, near, far, errors, with_faults, fringe, blank(bool))

    def clear(self, sites: Array) -> None:
        for result in (*self.results.values(), *self.errors.values()):
            result[sites] = 0.0
        if self.edges:
            self.edges.clear(sites)

    def largest(self) -> Array:
        """`[site, result]`, of any channel. There must be one."""
        return reduce(np.maximum, self.results.values())

    def total(self) -> Array:
        """`[site, result]`, of all channels. There must be one."""
        return reduce(np.add, self.results.values())

    def at_the_fringe(self) -> Array:
        """The sites whose hazard comes mostly from near the maximum distance."""
        assert self.fringe
        far, whole = (
            reduce(np.maximum, each.values(), np.zeros(1))
            for each in (self.fringe_strengths, self.strengths)
        )
        return np.flatnonzero((far > self.fringe.most_hazard_share * whole) & (far > 0.0))


def weights_of(
    family: Family, member: int, sites: Sites, chosen: Array, sums: Sums
) -> Iterator[tuple[Array, Weights]]:
    """With their sites' positions among the `chosen`. It notes the member's strength there."""
    own = family.members[member]
    near = family.nearness(own, on_tables=True)
    for some, weights in family.weights_near(own, sites.vectors[chosen], near):
        if sums.fringe or own.channel in sums.with_faults:
            add_dots(weights, family.strengths[own], chosen[some], sums.strengths[own.channel])
        if sums.fringe and (own.is_a_zone or sums.fringe.has_points):
            far = family.strengths_beyond(own, sums.fringe.distance_share)
            add_dots(weights, far, chosen[some], sums.fringe_strengths[own.channel])
        if sums.edges:
            sums.edges.add(family, own, weights, chosen[some])
        yield some, weights
