"""What NRML says of how sources occur: the attributes of a <sourceGroup>, and temporal models."""

from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

import numpy as np

from hazardcube.kernels.compiling import Array
from hazardcube.pipeline.files.xml import number, numbers
from hazardcube.pipeline.model.sources.kinds import (
    FaultSource,
    PointSources,
    RuptureSet,
    Source,
    SurfaceSource,
)
from hazardcube.pipeline.model.sources.occurrence import Group, Occurrence, is_poisson
from hazardcube.pipeline.model.sources.sections import RuptureList
from hazardcube.pipeline.openquake.rupture_sets import whole_fault
from hazardcube.pipeline.problems import InputError, warn

OCCURRENCE_ATTRIBUTES = ("tom", "mu", "alpha", "rup_weights")  # of a source
_CHOICES = {
    "src_interdep": ("indep", "mutex"),
    "rup_interdep": ("indep", "mutex"),
    "cluster": ("false", "true"),
    "tom": ("PoissonTOM", "ClusterPoissonTOM"),
}
_OTHERS = ("id", "name", "tectonicRegion", "srcs_weights", "grp_probability", "occurrence_rate")


def _weights(element: Element, name: str, count: int, whole: bool) -> Array:
    weights = np.array(numbers(element.get(name), name))
    if len(weights) != count:
        raise InputError(f"{name} has {len(weights)} values, and needs {count}.")
    if weights.min() < 0.0 or weights.sum() > 1.0 + 1e-4 or (whole and weights.sum() < 1.0 - 1e-4):
        raise InputError(f"{name} must not be negative, and must sum to 1.")
    return weights


def _whole_ruptures(source: Source, years: float) -> RuptureSet:
    """Each rupture of a cluster's source occurs once in each turn, whatever its own rate."""
    if isinstance(source, RuptureSet):
        ruptures = source.ruptures
    elif isinstance(source, FaultSource | SurfaceSource) and not source.floating:
        magnitudes = source.bins[0][0][source.bins[0][1] > 0.0]
        if not len(magnitudes):
            raise InputError("it has no magnitude with a rate above zero.")
        broken = [whole_fault(source)] * len(magnitudes)
        ruptures = RuptureList.of(broken, magnitudes, np.full(len(magnitudes), source.rake))
    else:
        raise InputError(
            "a cluster of floating or distributed ruptures is not supported: each would occur in "
            "every turn. Use characteristic, non-parametric or multi-fault sources."
        )
    once = np.ones((1, len(ruptures.rakes)))
    identity = {"id": source.id, "region": source.region}
    return RuptureSet.of(
        ruptures, once[0] / years, occurrence=Occurrence(years, more_than=once), **identity
    )


def _with_temporal_model(source: Source, element: Element, years: float) -> Source:
    kind = element.get("tom", "PoissonTOM")
    if kind == "PoissonTOM":
        for name in element.attrib.keys() & {"mu", "alpha"}:
            raise InputError(f'the attribute {name} needs tom="NegativeBinomialTOM".')
        return source
    is_whole = isinstance(source, RuptureSet) or not getattr(source, "floating", True)
    if kind != "NegativeBinomialTOM" or is_whole:
        raise InputError(f'tom="{kind[:30]}" is not supported in a {element.tag}.')
    if (alpha := number(element, "alpha")) <= 0.0:
        raise InputError("alpha must be positive.")
    if isinstance(source, PointSources):
        return replace(source, occurrence=Occurrence(years, dispersion=alpha))
    warn(
        "Areas and floating faults with a NegativeBinomialTOM are taken as Poisson. OpenQuake "
        "gives each rupture of its mesh its own count, and tends to that on a finer mesh."
    )
    return source


@dataclass(frozen=True)
class Membership:
    """What a source has from its group."""

    region: str | None = None
    group: Group | None = None
    weight: float = 1.0
    excludes_ruptures: bool = False

    def applied(self, source: Source, element: Element, years: float) -> Source:
        source, group = _with_temporal_model(source, element, years), self.group
        if "rup_weights" in element.attrib and not self.excludes_ruptures:
            warn('As in OpenQuake, rup_weights have no effect without rup_interdep="mutex".')
        if self.excludes_ruptures:
            if element.tag != "nonParametricSeismicSource":
                raise InputError('rup_interdep="mutex" is for non-parametric sources alone.')
            assert isinstance(source, RuptureSet) and source.occurrence
            weights = _weights(element, "rup_weights", len(source.shares), whole=False)
            more_than = weights * source.occurrence.more_than
            source = RuptureSet.of(
                source.ruptures, more_than.sum(axis=0) / years, id=source.id, region=source.region,
                occurrence=Occurrence(years, more_than=more_than, are_exclusive=True),
            )  # fmt: skip
        elif group and group.cluster_rate is not None:
            source = _whole_ruptures(source, years)
        occurrence = source.occurrence
        if group:
            joined = replace(occurrence or Occurrence(years), group=group, weight=self.weight)
            return replace(source, occurrence=joined)
        if occurrence and occurrence.more_than is not None and is_poisson(occurrence.more_than):
            return replace(source, occurrence=None)
        return source


def read_group(element: Element) -> list[Membership]:
    """For each of its sources."""
    for name, value in element.attrib.items():
        if name not in _OTHERS and value not in _CHOICES.get(name, ()):
            raise InputError(f'{name}="{value[:30]}" is not supported.')
    by_source, by_rupture = (element.get(f"{k}_interdep") == "mutex" for k in ("src", "rup"))
    if by_source and by_rupture:
        raise InputError(
            'src_interdep="mutex" together with rup_interdep="mutex" is not supported. List all '
            "the ruptures in one source, with the products of the two weights."
        )
    probability = number(element, "grp_probability") if "grp_probability" in element.attrib else 1.0
    if not 0.0 <= probability <= 1.0:
        raise InputError("grp_probability must be from 0 to 1.")
    if probability < 1.0 and not (by_source or by_rupture):
        raise InputError(
            "grp_probability is supported only where sources or ruptures are mutex: OpenQuake "
            "ignores it elsewhere. Remove it."
        )
    rate = number(element, "occurrence_rate") if element.get("cluster") == "true" else None
    if (rate is None and "occurrence_rate" in element.attrib) or (rate or 0.0) < 0.0:
        raise InputError('occurrence_rate needs cluster="true", and must not be negative.')
    group = None
    if by_source or by_rupture or rate is not None:
        group = Group(element.get("name", ""), by_source, probability, rate)
    weights = np.ones(len(element))
    if by_source and len(element):
        weights = _weights(element, "srcs_weights", len(element), whole=True)
    region = element.get("tectonicRegion")
    return [Membership(region, group, float(weight), by_rupture) for weight in weights]
