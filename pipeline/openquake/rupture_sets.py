"""NRML's non-parametric and multi-fault sources, which list their ruptures one by one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar
from xml.etree.ElementTree import Element, tostring

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.files.reading import read_bytes
from hazardcube.pipeline.files.xml import child, number, numbers, read_xml
from hazardcube.pipeline.model.sources.kinds import FaultSource, RuptureSet, SurfaceSource
from hazardcube.pipeline.model.sources.kite import KiteSurface
from hazardcube.pipeline.model.sources.mfd import Incremental
from hazardcube.pipeline.model.sources.occurrence import Occurrence, chances_of_more
from hazardcube.pipeline.model.sources.sections import RuptureList, Section
from hazardcube.pipeline.model.sources.surface import as_points
from hazardcube.pipeline.openquake.surfaces import read_line, read_surface
from hazardcube.pipeline.problems import InputError, listed

LISTED_SOURCES = {
    "nonParametricSeismicSource": {
        "simpleFaultRupture", "complexFaultRupture", "singlePlaneRupture", "multiPlanesRupture",
        "griddedRupture",
    },
    "multiFaultSource": {"multiPlanesRupture", "faults"},  # <faults> only labels outputs
}  # fmt: skip
_FACTS = {"magnitude", "rake", "hypocenter", "magScaleRel", "ruptAspectRatio"}
_SUM_TOLERANCE = 1e-4
Value = TypeVar("Value")
FaultReader = Callable[[list[Element], dict[str, Any]], FaultSource | SurfaceSource]


@dataclass
class Context:
    """What a source model needs from the job that names it."""

    years: float
    files: Sequence[Path] = ()  # any of which may hold sections
    _sections: dict[str, list[Section]] = field(default_factory=dict)
    _contents: dict[Path, bytes] = field(default_factory=dict)

    @cached_property
    def _elements(self) -> dict[str, tuple[Path, Element]]:
        found: dict[str, tuple[Path, Element]] = {}
        for path in dict.fromkeys(self.files):
            for section in read_xml(path).iterfind("geometryModel/section"):
                if (name := section.get("id", "")) in found:
                    raise InputError(
                        f"the section '{name}' is in {found[name][0].name}, and again in "
                        f"{path.name}. Give each an id of its own."
                    )
                found[name] = path, section
        return found

    def sections(self, name: str) -> list[Section]:
        if name not in self._sections:
            if name not in self._elements:
                raise InputError(
                    f"there is no section '{name}'. Name the file of its <geometryModel> beside "
                    "the source model's."
                )
            path, element = self._elements[name]
            try:
                self._sections[name] = _joined(list(element))
            except InputError as error:
                raise InputError(f"{path.name}, section '{name}': {error}") from None
        return self._sections[name]

    def beside(self, path: Path) -> Any:
        """Opens the HDF5 file that holds the ruptures of sources that list none."""
        from hazardcube.pipeline.openquake import hdf5

        if (path := path.with_suffix(".hdf5")) not in self._contents:
            if not path.exists():
                raise InputError(f"it lists no ruptures, and there is no {path.name} to hold them.")
            self._contents = {path: read_bytes(path)}
        return hdf5.opened(path, self._contents[path], "a source model's")


def _joined(parts: list[Element]) -> list[Section]:
    if (tags := {part.tag for part in parts}) not in ({"kiteSurface"}, {"planarSurface"}):
        found = listed(f"<{tag}>" for tag in sorted(tags)) or "nothing"
        raise InputError(f"it holds {found}. Give <kiteSurface>s, or else <planarSurface>s.")
    return [Section.of_surface(read_surface([part])) for part in parts]


def whole_fault(fault: FaultSource | SurfaceSource) -> list[Section]:
    if isinstance(fault, FaultSource):
        return [Section.of_surface(KiteSurface(fault.profiles).with_true_dips(), is_alone=True)]
    planes = fault.surface.planes()
    return [Section.of_surface(plane, is_alone=len(planes) == 1) for plane in planes]


def read_sections(parts: list[Element], fault_of: FaultReader) -> list[Section]:
    """The geometry of one rupture."""
    if [part.tag for part in parts] == ["griddedSurface"]:
        return [Section.of_cloud(read_line(parts[0]))]
    if len(parts) != 1:
        return _joined(parts)
    unit = {"id": "", "region": "", "mfds": (Incremental((7.0,), (1.0,)),), "rake": 0.0}
    return whole_fault(fault_of(parts, unit))


def _of_each(ruptures: list[Element], read: Callable[[Element], Value]) -> list[Value]:
    found: list[Value] = []
    try:
        for rupture in ruptures:
            found.append(read(rupture))
    except InputError as error:
        raise InputError(f"rupture {len(found) + 1}: {error}") from None
    return found


def _probabilities(ruptures: list[Element]) -> Array:
    rows = _of_each(ruptures, lambda each: numbers(each.get("probs_occur"), "probs_occur"))
    most = max(map(len, rows))
    return np.array([row + [0.0] * (most - len(row)) for row in rows])


def _each(ruptures: list[Element], name: str) -> Array:
    return np.array(_of_each(ruptures, lambda each: number(each, name)))


def _same_lengths(*columns: Any) -> None:
    if len({len(column) for column in columns}) > 1:
        raise InputError("its arrays differ in length. Each needs a row for each rupture.")


def _multi_fault(source: Element, path: Path, context: Context) -> tuple[RuptureList, Array]:
    if ruptures := source.findall("multiPlanesRupture"):
        for rupture in ruptures:
            for tag in {part.tag for part in rupture} - {"magnitude", "rake", "sectionIndexes"}:
                raise InputError(f"<{tag}> is not supported in a rupture of a multiFaultSource.")
        magnitudes, rakes = _each(ruptures, "magnitude"), _each(ruptures, "rake")
        probabilities = _probabilities(ruptures)
        names = _of_each(ruptures, lambda each: child(each, "sectionIndexes").get("indexes", ""))
    else:
        from hazardcube.pipeline.openquake.hdf5 import array, member, texts

        with context.beside(path) as file:
            own = member(file, source.get("id", ""))
            magnitudes, rakes = array(own, "mag", 1), array(own, "rake", 1)
            probabilities, names = array(own, "probs_occur", 2), texts(own, "rupture_idxs")
            _same_lengths(magnitudes, rakes, probabilities, names)
    broken: list[list[Section]] = []
    for words in (text.replace(",", " ").split() for text in names):
        if not words or len(set(words)) < len(words):
            raise InputError(f"rupture {len(broken) + 1} must name its sections, each once.")
        broken.append([section for name in words for section in context.sections(name)])
    return RuptureList.of(broken, magnitudes.round(2), rakes), probabilities


def _gridded(source: Element, path: Path, context: Context) -> tuple[RuptureList, Array]:
    from hazardcube.pipeline.openquake.hdf5 import array, member, rows

    with context.beside(path) as file:
        own = member(file, source.get("id", ""))
        magnitudes, rakes = array(own, "magnitude", 1), array(own, "rake", 1)
        probabilities, slices = array(own, "probs_occur", 2), rows(own, "slice", "start", "end")
        hypocentres, points = (
            rows(own, name, "longitude", "latitude", "depth") for name in ("hypocenter", "mesh3d")
        )
        _same_lengths(magnitudes, rakes, probabilities, hypocentres, slices)
        if not all(0 <= start < end <= len(points) for start, end in slices):
            raise InputError("a slice is empty, or lies outside mesh3d.")
        broken = [[Section.of_cloud(points[start:end])] for start, end in slices.astype(int)]
        return RuptureList.of(
            broken, magnitudes.round(3), rakes, as_points(hypocentres)
        ), probabilities


def _non_parametric(source: Element, fault_of: FaultReader) -> tuple[RuptureList, Array]:
    ruptures = list(source)
    known: dict[bytes, list[Section]] = {}  # ruptures often differ in magnitude alone

    def sections(rupture: Element) -> list[Section]:
        parts = [part for part in rupture if part.tag not in _FACTS]
        if (key := b"".join(map(tostring, parts))) not in known:
            known[key] = read_sections(parts, fault_of)
        return known[key]

    def hypocentre(rupture: Element) -> list[float]:
        return [number(child(rupture, "hypocenter"), name) for name in ("lon", "lat", "depth")]

    broken, places = _of_each(ruptures, sections), _of_each(ruptures, hypocentre)
    magnitudes, rakes = _each(ruptures, "magnitude").round(3), _each(ruptures, "rake")
    hypocentres = as_points(np.array(places))
    return RuptureList.of(broken, magnitudes, rakes, hypocentres), _probabilities(ruptures)


def _span_years(model: Element) -> float:
    if "investigation_time" not in model.attrib:
        raise InputError(
            "its probabilities need a span of time. Give <sourceModel> an investigation_time."
        )
    if (years := number(model, "investigation_time")) <= 0.0:
        raise InputError("the investigation_time of <sourceModel> must be positive.")
    return years


def read_rupture_set(
    source: Element,
    identity: dict[str, Any],
    model: tuple[Path, Element],
    context: Context,
    as_poisson: bool,
    fault_of: FaultReader,
) -> RuptureSet:
    """`as_poisson` gives each rupture of a multi-fault source the rate of its chance of none."""
    path, years = model[0], _span_years(model[1])
    if source.tag == "multiFaultSource":
        ruptures, probabilities = _multi_fault(source, path, context)
    elif len(source):
        ruptures, probabilities = _non_parametric(source, fault_of)
    else:
        ruptures, probabilities = _gridded(source, path, context)
    is_wrong = (probabilities < 0.0).any(axis=1)
    is_wrong |= abs(probabilities.sum(axis=1) - 1.0) > _SUM_TOLERANCE
    if is_wrong.any():
        raise InputError(
            f"probs_occur of rupture {is_wrong.argmax() + 1} must be the chances of 0, 1, 2 … "
            "occurrences, and sum to 1."
        )
    if as_poisson and source.tag == "multiFaultSource":
        if not probabilities[:, 0].all():
            raise InputError("a rupture is certain to occur, so no rate can be inferred for it.")
        rates = np.maximum(-np.log(probabilities[:, 0]), 0.0) / years
        return RuptureSet.of(ruptures, rates, **identity)
    if years != context.years:
        raise InputError(
            f"its probabilities are for {years:g} years, and the job is for {context.years:g}. "
            f"Set the job's investigation_time to {years:g}."
        )
    more_than = chances_of_more(probabilities)
    occurrence = Occurrence(years, more_than=more_than)
    return RuptureSet.of(ruptures, more_than.sum(axis=0) / years, occurrence=occurrence, **identity)
