"""From what a user asks of `scenario` to its ruptures."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np
import shapely

from hazardcube.kernels.geo import sphere
from hazardcube.kernels.scenario import HYPO_DEPTH, RJB
from hazardcube.pipeline.hazard.calculation import Calculation
from hazardcube.pipeline.hazard.design.ruptures import (
    Place,
    Rupture,
    at_epicentre,
    largest_on_sections,
    of_set,
    on_fault,
)
from hazardcube.pipeline.model.gmm.ranges import warn_of_ranges
from hazardcube.pipeline.model.gmm.usage import Usage
from hazardcube.pipeline.model.regions import region_key
from hazardcube.pipeline.model.sources.kinds import (
    AreaSource,
    DiscSource,
    FaultSource,
    RuptureSet,
    Source,
    SurfaceSource,
)
from hazardcube.pipeline.model.sources.ruptures import RuptureStyle
from hazardcube.pipeline.model.sources.scaling import rupture_area_km2
from hazardcube.pipeline.openquake.ruptures import read_nrml_rupture
from hazardcube.pipeline.problems import InputError, listed, suggestion, warn

_CRUST_KM = 20.0
_BESIDE_KM = 50.0  # a place or a hypocentre farther than this from its fault is a mistake
_MAGNITUDE_SLACK = 0.1  # about a bin
_SHAPE = ("depth_km", "strike", "dip", "rake", "scaling")


@dataclass(frozen=True)
class Request:
    source: str | None = None
    rupture: str | os.PathLike[str] | None = None
    magnitude: float | None = None
    at: Place | None = None
    depth_km: float | None = None
    strike: float | None = None
    dip: float | None = None
    rake: float | None = None
    scaling: str | None = None
    region: str | None = None

    def __post_init__(self) -> None:
        given = {field.name for field in fields(self) if getattr(self, field.name) is not None}
        kind, allowed = "the envelope of the faults", {"region"}
        if "rupture" in given:
            kind, allowed = "--rupture", {"rupture", "region"}
        elif "source" in given:
            kind, allowed = "--source", {"source", "magnitude", "at"}
        elif given & {"magnitude", "at"}:
            allowed = {"magnitude", "at", "region", *_SHAPE}
            if not given >= {"magnitude", "at"}:
                raise InputError("give both --magnitude and --at, or name a --source.")
        for name in sorted(given - allowed):
            raise InputError(
                f"--{name.removesuffix('_km')} does not apply to {kind}. Leave it out."
            )
        if self.at is not None and not (
            len(self.at) == 2 and abs(self.at[0]) <= 360.0 and abs(self.at[1]) <= 90.0
        ):
            raise InputError(f"--at: {self.at} is no longitude and latitude.")
        if self.strike is not None and not 0.0 <= self.strike <= 360.0:
            raise InputError(f"--strike: {self.strike:g} must be from 0° to 360°.")
        if self.magnitude is not None:
            _check_magnitude(self.magnitude, "--magnitude")


@dataclass(frozen=True)
class Chosen:
    label: str  # for the names of files
    description: str
    ruptures: Sequence[Rupture]
    is_envelope: bool = False


def _check_magnitude(magnitude: float, place: str) -> None:
    if not 3.0 <= magnitude <= 10.0:
        raise InputError(f"{place}: {magnitude:g} is no moment magnitude from 3 to 10.")


def _region(calc: Calculation, given: str | None) -> str:
    if given is None and len(calc.regions) == 1:
        return next(iter(calc.regions))
    if given is None:
        raise InputError(f"give --region, to choose the models: {listed(calc.regions, 20)}.")
    if region_key(given) not in calc.regions:
        hint = suggestion(region_key(given), calc.regions)
        raise InputError(f"--region: no source of the job is in '{given}'.{hint}")
    return region_key(given)


def _largest(source: Source, index: int = 0) -> float:
    magnitudes, rates = source.bins[index]
    return float(magnitudes[rates > 0.0].max(initial=0.0))


def _rjb_km(rupture: Rupture, place: Place) -> float:
    return float(rupture.scenarios(sphere.unit_vectors(*place)[None])[RJB].min())


def _of_listed(source: RuptureSet, magnitude: float | None, at: Place | None) -> Rupture | None:
    ruptures = of_set(source, np.flatnonzero(source.rupture_rates > 0.0))
    if magnitude:
        nearest = min(ruptures, key=lambda rupture: abs(rupture.magnitude - magnitude))
        if abs(nearest.magnitude - magnitude) > 0.005:
            raise InputError(
                f"--magnitude: '{source.id}' lists its ruptures, and none is M {magnitude:g}. "
                f"The nearest is M {nearest.magnitude:g}."
            )
        ruptures = [nearest]
    if at is None:
        return ruptures[-1]
    for rupture in reversed(ruptures):
        apart_km = rupture.scenarios(sphere.unit_vectors(*at)[None])[RJB]
        if apart_km.min() <= _BESIDE_KM:
            return replace(rupture, positions=rupture.positions[[apart_km.argmin()]])
    return None


def _of_source(source: Source, magnitude: float | None, at: Place | None) -> Rupture | None:
    """None if the source is not at that place."""
    if isinstance(source, DiscSource):
        raise InputError(
            f"'{source.id}' is a disc, which has no ruptures. Give --magnitude and --at."
        )
    if isinstance(source, RuptureSet):
        return _of_listed(source, magnitude, at)
    if isinstance(source, FaultSource | SurfaceSource):
        rupture = on_fault(source, magnitude or _largest(source))
        if at is None:
            return rupture
        return rupture.nearest_to(at) if _rjb_km(rupture, at) <= _BESIDE_KM else None
    if at is None and len(source.outline) > 1:
        raise InputError(f"'{source.id}' is spread over an area. Give the epicentre with --at.")
    index = 0
    if isinstance(source, AreaSource):
        assert at is not None
        place = shapely.Point(sphere.to_equal_area(source.area.frame, sphere.unit_vectors(*at)))
        if source.area.plane.distance(place) > 1.0:
            return None
    else:
        wanted = source.outline[0] if at is None else sphere.unit_vectors(*at)
        apart_km = sphere.distance_km(source.outline, wanted)
        apart_km[source.point_rates <= 0.0] = math.inf
        point = int(apart_km.argmin())
        if apart_km[point] > _BESIDE_KM:
            return None
        index, at = source.mfd_index[point], at or (source.lon[point], source.lat[point])
    magnitude = magnitude or _largest(source, index)
    return at_epicentre(source.id, source.region, source.style, magnitude, at)


def _warn_of_misfit(sources: list[Source], magnitude: float) -> None:
    """Of a magnitude that its fault does not have, on a rupture of the wrong size for it."""
    known = np.hstack([source.magnitudes for source in sources])
    source = sources[0]
    if not isinstance(source, FaultSource | SurfaceSource):
        return
    if isinstance(source, FaultSource):
        whole_km2 = source.length_km * source.width_km
    else:
        whole_km2 = source.surface.area_km2
    own_km2 = rupture_area_km2(source.scaling, np.array([magnitude]), np.array([source.rake]))[0]
    is_too_large = magnitude > known.max() + _MAGNITUDE_SLACK and own_km2 > whole_km2
    is_too_small = magnitude < known.min() - _MAGNITUDE_SLACK and own_km2 < whole_km2
    if is_too_large or (is_too_small and not source.floating):
        warn(
            f"M {magnitude:g} has an area of {own_km2:,.0f} km², but is put on the whole of "
            f"'{source.id}', {whole_km2:,.0f} km², whose magnitudes are {known.min():.3g} to "
            f"{known.max():.3g}. For a rupture of its own size, give --at without --source."
        )


def _from_source(calc: Calculation, name: str, magnitude: float | None, at: Place | None) -> Chosen:
    sources = [source for source in calc.tree.mean_sources if source.id == name]
    if not sources:
        hint = suggestion(name, (source.id for source in calc.tree.mean_sources))
        raise InputError(f"--source: the job has no source '{name}'.{hint}")
    ruptures = [found for source in sources if (found := _of_source(source, magnitude, at))]
    where = f" at {at[0]:g}, {at[1]:g}" if at else ""
    if not ruptures:
        raise InputError(f"--at: the source '{name}' is not{where}. Longitude comes first.")
    if magnitude:
        _warn_of_misfit(sources, magnitude)
    largest = f"M {max(rupture.magnitude for rupture in ruptures):.3g}"
    count = sum(len(rupture.positions) for rupture in ruptures)
    worst = f", in the worst of {count} positions for each site" * (count > 1)
    label = f"{name[:50]} {largest}{where}" if magnitude or at else name
    return Chosen(label, f"{largest} of source '{name}'{where}{worst}", ruptures)


def _from_file(path: Path, region: str) -> Chosen:
    source, hypocentre = read_nrml_rupture(path, region)
    _check_magnitude(magnitude := float(source.magnitudes[0]), str(path))
    rupture = replace(on_fault(source, magnitude), hypocentre=hypocentre)
    if (apart_km := _rjb_km(rupture, hypocentre[:2])) > _BESIDE_KM:
        warn(f"{path.name}: the hypocentre is {apart_km:,.0f} km from the rupture.")
    return Chosen(path.stem, f"M {magnitude:.3g} of {path.name}", [rupture])


def _from_place(request: Request, region: str) -> Chosen:
    assert request.at and request.magnitude
    depth = 10.0 if request.depth_km is None else float(request.depth_km)
    plane = request.strike or 0.0, 90.0 if request.dip is None else request.dip, request.rake or 0.0
    bottom_km = _CRUST_KM if depth <= _CRUST_KM else 1000.0
    style = RuptureStyle(
        ((*plane, 1.0),), ((depth, 1.0),), 0.0, bottom_km, request.scaling or "WC1994"
    )
    label = "M {:g} at {:g}, {:g}".format(request.magnitude, *request.at)
    shape = "{:g} km deep, strike {:g}°, dip {:g}°, rake {:g}°".format(depth, *plane)
    rupture = at_epicentre(label, region, style, float(request.magnitude), request.at)
    # What was given goes into the files' names, so that one rupture does not replace another.
    for name in _SHAPE:
        if (value := getattr(request, name)) is not None:
            text = value if isinstance(value, str) else f"{name.removesuffix('_km')} {value:g}"
            label += f" {text}"
    return Chosen(label, f"{rupture.name}, {shape}, sized by {style.scaling}", [rupture])


def _envelope(calc: Calculation, region: str | None) -> Chosen:
    sources = calc.regions[_region(calc, region)].sources if region else calc.tree.mean_sources
    faults = [
        source for source in sources if isinstance(source, FaultSource | SurfaceSource | RuptureSet)
    ]
    if not faults:
        raise InputError(
            "there is no fault to take the envelope of. Give --source, or --magnitude and --at, "
            "or --rupture."
        )
    count = len({fault.id for fault in faults})
    description = f"Envelope of the largest ruptures of {count:,} fault{'s' * (count > 1)}"
    description += f" in {region}" * bool(region)
    description += ", without the job's areas and points" * (len(faults) < len(sources))
    ruptures = []
    for fault in faults:
        ruptures += (
            largest_on_sections(fault)
            if isinstance(fault, RuptureSet)
            else [on_fault(fault, _largest(fault))]
        )
    return Chosen(f"envelope {region or ''}", description, ruptures, True)


def _check_models(calc: Calculation, rupture: Rupture) -> None:
    """The job's own checks knew only its sources."""
    depths_km = rupture.scenarios(rupture.cap[0][None])[HYPO_DEPTH]
    models = calc.regions[rupture.region].gmms.models
    for model in models:
        if rupture.magnitude < (least := model.hard_limits.get("mag", (0.0,))[0]):
            raise InputError(f"{model.name} starts at M {least:g}. Choose a larger rupture.")
    usage = Usage(
        np.array([rupture.magnitude]), (depths_km.min(), depths_km.max()), 0.0,
        calc.sites.active_conditions(),
    )  # fmt: skip
    warn_of_ranges([(model, usage, [rupture.region]) for model in models])


def choose_ruptures(calc: Calculation, request: Request) -> Chosen:
    if request.rupture is not None:
        chosen = _from_file(Path(request.rupture).expanduser(), _region(calc, request.region))
    elif request.source is not None:
        chosen = _from_source(calc, str(request.source), request.magnitude, request.at)
    elif request.at is not None:
        chosen = _from_place(request, _region(calc, request.region))
    else:
        return _envelope(calc, request.region)
    if request.region and len(calc.regions) > 1:
        region = chosen.ruptures[0].region
        label, description = f"{chosen.label} {region}", f"{chosen.description}, in {region}"
        chosen = Chosen(label, description, chosen.ruptures)
    if request.source is None or request.magnitude:
        _check_models(calc, chosen.ruptures[0])
    return chosen
