"""A site's few nearest points of a grid, which are listed exactly.

Motion has sharp peaks and steps above a shallow rupture. Nodes blur them, and so few points do not
average that out.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from hazardcube.kernels.classical.point_scenarios import near_point_scenarios
from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo.sphere import EARTH_RADIUS_KM
from hazardcube.pipeline.hazard.integration import batches
from hazardcube.pipeline.hazard.integration.batches import Lister, Run
from hazardcube.pipeline.hazard.integration.families import Family
from hazardcube.pipeline.hazard.integration.integrand import Integrand
from hazardcube.pipeline.hazard.integration.members import Member, Nearness, Points
from hazardcube.pipeline.hazard.integration.sums import Sums
from hazardcube.pipeline.model.sites import Sites
from hazardcube.pipeline.model.sources.reach import within

_MARGIN_KM = 0.1  # an arc is longer than its chord


def append_near(
    family: Family, member: Member, near: Nearness, sites: Array, length: int, ends: Array,
    filled: int,
) -> int:  # fmt: skip
    place = member.epicentres
    assert isinstance(place, Points)
    points = place.vectors, place.rates, place.blocks, near.chords, member.basis
    ruptures = family.ruptures, family.max_distances_km
    arguments = *points, *ruptures, near.farthest_km / EARTH_RADIUS_KM, sites, length, ends
    return batches.append(partial(near_point_scenarios, *arguments), filled)


@dataclass
class _NearLister(Lister):
    family: Family
    member: Member
    near: Nearness

    def runs(self, sites: Sites, others: Array | None, length: int) -> Iterator[Run]:
        vectors = np.ascontiguousarray(sites.vectors)

        def fill(some: slice, ends: Array) -> int:
            run = vectors[some], max(length, 1), ends
            return append_near(self.family, self.member, self.near, *run, 0)

        return batches.runs_by(fill, len(sites))


def add_near_points(
    family: Family, sums: Sums, sites: Sites, chosen: Array, integrand: Integrand
) -> None:
    """Those that the family's tables leave out."""
    vectors = sites.vectors[chosen]
    for member in family.members:
        if near := family.nearness(member, on_tables=True):
            place, channel = member.epicentres, member.channel
            radius_km = place.radius_km + near.farthest_km + _MARGIN_KM
            some = chosen[within(vectors, place.centre, radius_km)]
            lister = _NearLister(family, member, near)
            for positions, totals in lister.totals(sites[some], None, integrand, channel):
                sums.results[channel][some[positions]] += totals
