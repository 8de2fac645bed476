"""The ground and the depths on which a model and a catalogue can be compared."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import sphere
from hazardcube.pipeline.catalogue.events import Catalogue
from hazardcube.pipeline.catalogue.prepare import PreparedCatalogue
from hazardcube.pipeline.model.sites import SiteSet
from hazardcube.pipeline.model.sources.kinds import (
    AreaSource,
    DiscSource,
    FaultSource,
    PointSources,
    RuptureSet,
    Source,
    SurfaceSource,
)
from hazardcube.pipeline.problems import InputError
from hazardcube.pipeline.seismicity.depths import DEEP_KM
from hazardcube.pipeline.seismicity.selection import Box, in_box, selected_by
from hazardcube.pipeline.seismicity.settings import DerivedSources
from hazardcube.pipeline.seismicity.smoothing import KM_PER_DEGREE, continuous_lon

_BEYOND_SOURCES_KM = 35.0
_DEPTH_ERROR_KM = 20.0
_MOST_SITES = 100_000


@dataclass(frozen=True, eq=False)
class Subject:
    """What is tested."""

    sources: Sequence[Source]
    sites: SiteSet
    entries: Sequence[DerivedSources] = ()  # that made them
    has_others: bool = False


def catalogue_box(catalogue: PreparedCatalogue) -> Box:
    """Around its epicentres, and wider if they are few, as those fall short of its edges."""
    parts = [catalogue.events, *(r.events for r in catalogue.log if r.step == "declustering")]
    lon, lat = continuous_lon(np.hstack([p.lon for p in parts])), np.hstack([p.lat for p in parts])
    wide, tall = (max(np.ptp(each), 1.0) * 10.0 / len(lon) for each in (lon, lat))
    west, south = float(lon.min() - wide), float(max(lat.min() - tall, -90.0))
    return west, south, min(lon.max() + wide, west + 360.0), min(lat.max() + tall, 90.0)


def shared_box(subject: Subject, box: Box) -> Box:
    """The part of `box` that the sources or the map reach."""
    west, south, east, north = box
    places = np.vstack([subject.sites.sample(1000).vectors, *(s.outline for s in subject.sources)])
    lon, lat = sphere.lon_lat(places)
    lon = continuous_lon(lon, np.array([(west + east) / 2.0]))
    reaches = [s.radius_km for s in subject.sources if isinstance(s, DiscSource)]
    reaches += [s.overhang_km for s in subject.sources if isinstance(s, FaultSource)]
    tall = (max(reaches, default=0.0) + _BEYOND_SOURCES_KM) / KM_PER_DEGREE
    wide = tall / np.cos(np.radians(min(abs(lat).max() + tall, 89.0)))
    west, east = max(west, lon.min() - wide), min(east, lon.max() + wide)
    south, north = max(south, lat.min() - tall), min(north, lat.max() + tall)
    if west >= east or south >= north:
        raise InputError(
            "the catalogue and the sources share no ground. Check that it is of the job's region, "
            "that its longitudes and latitudes are not swapped, and any `bounds`."
        )
    return float(west), float(south), float(east), float(north)


def in_entries(subject: Subject, lon: Array, lat: Array) -> Array:
    """Smoothing spills past an entry's `bounds`, where it does not speak for the events."""
    if not subject.entries or any(entry.bounds is None for entry in subject.entries):
        return np.ones(len(lon), bool)
    return np.any([in_box(entry.box, lon, lat) for entry in subject.entries], axis=0)


def _depths_km(source: Source) -> tuple[float, float]:
    if isinstance(source, DiscSource):
        return source.depth_km, source.depth_km
    if isinstance(source, RuptureSet):
        return source.ruptures.depths_km
    if isinstance(source, SurfaceSource):
        return source.surface.depths_km
    layer = source.style if isinstance(source, AreaSource | PointSources) else source
    return layer.top_km, layer.bottom_km


def at_its_depths(subject: Subject, events: Catalogue) -> Array:
    """A model of the crust is not rejected for a slab's events, nor the reverse."""
    selected = np.any([selected_by(entry, events) for entry in subject.entries], axis=0)
    if subject.entries and not subject.has_others:
        return selected
    tops, bottoms = zip(*map(_depths_km, subject.sources))
    depth, bottom = np.nan_to_num(events.depth_km), max(max(bottoms) + _DEPTH_ERROR_KM, DEEP_KM)
    top = min(tops) - _DEPTH_ERROR_KM
    return selected | (depth <= bottom) & ((depth >= top) | (top <= _DEPTH_ERROR_KM))


def in_areas_or_mapped(subject: Subject, lon: Array, lat: Array) -> Array:
    """A map speaks for all its cells, even those where it has no source."""
    vectors, inside = sphere.unit_vectors(lon, lat), np.zeros(len(lon), bool)
    if subject.sites.spacing:
        some = subject.sites.sample(_MOST_SITES)
        half = np.array(subject.sites.spacing) * np.sqrt(subject.sites.count / len(some)) / 2.0
        reach = sphere.chord(1.5 * half.max() * KM_PER_DEGREE)
        apart, nearest = KDTree(some.vectors).query(vectors, distance_upper_bound=reach)
        near = np.flatnonzero(np.isfinite(apart))
        east = abs((lon[near] - some.lon[nearest[near]] + 180.0) % 360.0 - 180.0)
        north = abs(lat[near] - some.lat[nearest[near]])
        inside[near] = np.maximum(east, north) <= half.max() + 1e-9
    for area in {id(s.area): s.area for s in subject.sources if isinstance(s, AreaSource)}.values():
        cosine = np.cos((area.radius_km + 1.0) / sphere.EARTH_RADIUS_KM)
        near = np.flatnonzero(~inside & (vectors @ area.centre >= cosine))
        inside[near] = area.contains(vectors[near])
    return inside
