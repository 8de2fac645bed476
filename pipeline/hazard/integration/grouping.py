"""Sorting point and area sources into families, and their epicentres into members."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import planar
from hazardcube.kernels.scenario import MAG
from hazardcube.pipeline.hazard.integration.families import Family
from hazardcube.pipeline.hazard.integration.lumps import Patches, bands_km2, has_lumps, sharpness
from hazardcube.pipeline.hazard.integration.members import Member, Points
from hazardcube.pipeline.hazard.integration.remoteness import Remoteness
from hazardcube.pipeline.hazard.integration.shapes import as_sums
from hazardcube.pipeline.model.sources.kinds import (
    AreaSource,
    PointSources,
    Source,
    refuse_non_poisson,
)
from hazardcube.pipeline.model.sources.mfd import Bins
from hazardcube.pipeline.model.sources.reach import Reach
from hazardcube.pipeline.model.sources.ruptures import RuptureStyle

MOST_LONE_POINTS = 48  # so few are summed exactly: there is nothing to average their errors
_MOST_SHAPES = 64
_MOST_MAGNITUDES, _LATTICE_STEP = 256, 0.05


def _on_magnitudes(bins: Bins, magnitudes: Array) -> Array:
    """Rates on the family's magnitudes; one that falls between two is shared by them."""
    position = np.interp(bins[0], magnitudes, np.arange(len(magnitudes)))
    below, size = position.astype(int), len(magnitudes) + 1
    rates = np.bincount(below, bins[1] * (1.0 - position + below), size)
    return (rates + np.bincount(below + 1, bins[1] * (position - below), size))[:-1]


def _point_members(
    channel: int, sources: list[PointSources], ruptures: Array, likely: Array | None
) -> list[Member]:
    magnitudes = ruptures[:, 0, MAG]
    tables = [np.array([_on_magnitudes(b, magnitudes) for b in s.bins]) for s in sources]
    starts = np.cumsum([0, *map(len, tables)])
    table = np.vstack(tables)
    rows = np.hstack([start + source.mfd_index for start, source in zip(starts, sources)])
    totals = table.sum(axis=1)
    rates = totals[rows] * np.hstack([source.scale for source in sources])
    vectors = np.vstack([source.outline for source in sources])
    vectors, rows, rates = vectors[rates > 0.0], rows[rates > 0.0], rates[rates > 0.0]
    shapes = table / np.maximum(totals, 1e-300)[:, None]
    # Shapes are compared in logs, as the rare large magnitudes matter most.
    keys = np.log(shapes + 1e-300).round(5)
    _, first, shape_of = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    if not len(rows):
        return []
    likely = None if likely is None else likely[None] / totals[:, None]
    # Of all the points, as a hot spot may be shared among many shapes.
    bands = bands_km2(planar.extents_km(ruptures)) * planar.commonest_strike_share(ruptures[0])
    bands, patches = bands * sharpness(ruptures[0]), Patches(vectors)
    passing = (shapes if likely is None else likely) @ bands
    hot, near_km = patches.hot_spots(rates * passing[rows]), patches.near_km()

    def member(chosen: Array | slice, own: Array, basis: Array) -> Member:
        points = Points(vectors[chosen], own, near_km[chosen])
        like = basis if likely is None else likely
        return Member(channel, points, basis, ruptures, like, hot[chosen].max())

    if len(first) > _MOST_SHAPES:
        shares, basis = as_sums(shapes, magnitudes)
        return [member(slice(None), shares[rows] * rates[:, None], basis)]
    groups = ((row, shape_of[rows] == shape) for shape, row in enumerate(first))
    return [
        member(chosen, rates[chosen, None], shapes[row][None])
        for row, chosen in groups
        if chosen.any()
    ]


def _family(
    style: RuptureStyle,
    sources: list[tuple[int, AreaSource | PointSources]],
    reach: Reach,
    refinement: float,
    remoteness: Remoteness,
    likely: Sequence[Bins],
    is_linear: bool,
) -> Family:
    magnitudes = np.unique(np.hstack([source.magnitudes for _, source in sources]))
    if len(magnitudes) > _MOST_MAGNITUDES and is_linear:
        steps = magnitudes[[0, -1]] / _LATTICE_STEP
        magnitudes = np.arange(np.floor(steps[0]), np.ceil(steps[1]) + 1) * _LATTICE_STEP
    members, points, ruptures = [], defaultdict(list), style.ruptures(magnitudes)
    like = {
        channel: _on_magnitudes(likely[channel], magnitudes) for channel, _ in sources if likely
    }
    for channel, source in sources:
        if isinstance(source, AreaSource):
            basis = _on_magnitudes(source.bins[0], magnitudes)
            own = like.get(channel, basis)
            members.append(Member(channel, source.area, basis[None], ruptures, own[None]))
        else:
            points[channel].append(source)
    for channel, some in points.items():
        members += _point_members(channel, some, ruptures, like.get(channel))
    lumps = any(map(has_lumps, points.values()))
    return Family(magnitudes, ruptures, members, reach, refinement, lumps, remoteness)


def _in_parts(
    sources: list[tuple[int, AreaSource | PointSources]],
) -> Iterator[list[tuple[int, AreaSource | PointSources]]]:
    """Each with few enough magnitudes, or else one source."""
    start, magnitudes = 0, np.zeros(0)
    for end, (_, source) in enumerate(sources):
        magnitudes = np.union1d(magnitudes, source.magnitudes)
        if end > start and len(magnitudes) > _MOST_MAGNITUDES:
            yield sources[start:end]
            start, magnitudes = end, source.magnitudes
    yield sources[start:]


def _part(family: Family, members: list[Member]) -> Family:
    """Without the magnitudes that only the others have, short of the last, which sets the nodes."""
    kept = abs(np.vstack([member.basis for member in members])).max(axis=0) > 0.0
    kept[-1] = True
    magnitudes, ruptures = family.magnitudes[kept], family.ruptures[kept]

    def trimmed(member: Member) -> Member:
        likely = [_on_magnitudes((family.magnitudes, row), magnitudes) for row in member.likely]
        basis = member.basis.compress(kept, axis=1)
        return replace(member, basis=basis, ruptures=ruptures, likely=np.array(likely))

    own = list(map(trimmed, members))
    return replace(family, magnitudes=magnitudes, ruptures=ruptures, members=own)


def parted(family: Family) -> list[Family]:
    """So that the members that need no more azimuths do not pay for those that do."""
    if family.narrowness == 1 or all(each.narrowness > 1 for each in family.members):
        return [family]
    usual = [each for each in family.members if each.narrowness == 1]
    narrow = [each for each in family.members if each.narrowness > 1]
    return [_part(family, some) for some in (usual, narrow)]


def group_families(
    channels: Sequence[Sequence[Source]], reach: Reach, refinement: float, is_listed: bool = True,
    likely: Sequence[Bins] = (), is_linear: bool = True,
) -> tuple[list[Family], list[list[Source]]]:  # fmt: skip
    """The families, and each channel's other sources: faults, discs and lone points.

    If each channel is one source whose rates only stand in, the steps suit its `likely` ones.
    Magnitudes are rounded only if what is summed `is_linear` in their rates.
    """
    by_style: dict[RuptureStyle, list[tuple[int, AreaSource | PointSources]]] = defaultdict(list)
    others: list[list[Source]] = [[] for _ in channels]
    # Variants of a source share its coordinates, and count once.
    points: dict[RuptureStyle, dict[int, int]] = defaultdict(dict)
    for some in (s for sources in channels for s in sources if isinstance(s, PointSources)):
        points[some.style][id(some.lon)] = len(some.lon)
    # Finer nodes cost as much to list as more points do.
    most = MOST_LONE_POINTS * (max(refinement, 1.0) ** 2 if is_listed else 1.0)
    crowded = {style for style, counts in points.items() if sum(counts.values()) > most}
    for channel, sources in enumerate(channels):
        refuse_non_poisson(sources, "this calculation")
        for source in sources:
            if isinstance(source, AreaSource) or (
                isinstance(source, PointSources) and source.style in crowded
            ):
                by_style[source.style].append((channel, source))
            else:
                others[channel].append(source)
    spread = [source for own in by_style.values() for _, source in own]
    magnitudes = np.unique(np.hstack([[], *(source.magnitudes for source in spread)]))
    remoteness = Remoteness(spread, float(reach.at(magnitudes).max(initial=0.0)))
    families = [
        _family(style, part, reach, refinement, remoteness, likely, is_linear)
        for style, own in by_style.items()
        for part in ([own] if is_linear else _in_parts(own))
    ]
    return families, others
