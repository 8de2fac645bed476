"""Writing a synthetic catalogue as CSV, a block at a time."""

import csv
import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.geo import fault, sphere
from hazardcube.kernels.monte_carlo import event_scenarios as rows
from hazardcube.kernels.scenario import HYPO_DEPTH, MAG, RAKE, REPI
from hazardcube.pipeline.files.spreadsheets import inert
from hazardcube.pipeline.hazard.monte_carlo.synthetic import Events, SyntheticSource
from hazardcube.pipeline.model.sources.kinds import (
    DiscSource,
    FaultSource,
    RuptureSet,
    SurfaceSource,
)

CATALOGUE_NAME = "synthetic-catalogue.csv"


def _from_plane(frame: Array, x_km: Array, y_km: Array) -> Array:
    """Unit vectors at true distances from the frame's centre."""
    angle = np.hypot(x_km, y_km) / sphere.EARTH_RADIUS_KM
    scale = np.sinc(angle / np.pi) / sphere.EARTH_RADIUS_KM
    return np.column_stack([x_km * scale, y_km * scale, np.cos(angle)]) @ frame


def _hypocentres(synthetic: SyntheticSource, events: Events, uniform: Array) -> list[Array]:
    """Longitude, latitude, depth, magnitude and rake."""
    source, values = synthetic.source, events.rows
    if isinstance(source, FaultSource):
        along, dip = values[rows.HYPO_ALONG], math.radians(source.dip)
        down = values[rows.HYPO_DOWN]
        x, y = (np.interp(along, source.trace[:, fault.ALONG], source.trace[:, k]) for k in (0, 1))
        place = sphere.lon_lat(_from_plane(source.frame, x, y + down * math.cos(dip)))
        return [*place, down * math.sin(dip), values[rows.FAULT_MAG], np.full(len(x), source.rake)]
    if isinstance(source, SurfaceSource):
        column, row = values[rows.WINDOW :].reshape(2, 2, -1).mean(axis=1)
        if source.surface.plane_ends is not None:
            column[:] = source.surface.mesh.planes_middle
        places, depths = source.surface.point_at(column, row)
        return [*sphere.lon_lat(places), depths, values[MAG], values[RAKE]]
    if isinstance(source, RuptureSet):
        own, chosen = source.ruptures, values[0].astype(int)
        at = own.hypocentres[chosen]
        return [*sphere.lon_lat(at[:, :3]), at[:, 3], own.magnitudes[chosen], own.rakes[chosen]]
    if isinstance(source, DiscSource):
        offsets = values[REPI] * np.exp(2j * np.pi * uniform)
        epicentres = _from_plane(sphere.local_frame(source.outline[0]), offsets.real, offsets.imag)
    else:
        epicentres = values[rows.EPICENTRE :].T
    return [*sphere.lon_lat(epicentres), values[HYPO_DEPTH], values[MAG], values[RAKE]]


def _regular_years(synthetic: SyntheticSource, events: Events) -> Array:
    """Each of the times 0, Δt, 2Δt … once. They are dealt by a stride, as events come by place."""
    stride = int(synthetic.count * 0.618) or 1
    while math.gcd(stride, synthetic.count) > 1:
        stride += 1
    numbers = range(int(events.first), int(events.first) + len(events.keys))
    turns = np.array([number * stride % synthetic.count for number in numbers])
    return turns * synthetic.years / synthetic.count


def save_catalogue(sources: Iterable[SyntheticSource], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["year", "longitude", "latitude", "depth", "magnitude", "rake", "source"])
        for synthetic in sources:
            random, name = synthetic.generator(3), inert(synthetic.source.id)
            for events in (e for patch in synthetic.patches for e in synthetic.events(patch)):
                when, azimuths = random.random((2, len(events.keys)))
                years = (
                    _regular_years(synthetic, events)
                    if synthetic.regular
                    else when * synthetic.years
                )
                table = np.column_stack([years, *_hypocentres(synthetic, events, azimuths)])
                writer.writerows([*row, name] for row in table.round(5).tolist())
