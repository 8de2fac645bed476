"""The sources that have earthquakes in some cut, which a fuzzy Mmax can make more or fewer."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hazardcube.pipeline.hazard.calculation import Calculation, RegionModel
from hazardcube.pipeline.hazard.fuzzy.search import varied, varied_bins
from hazardcube.pipeline.hazard.fuzzy.settings import FuzzySettings
from hazardcube.pipeline.hazard.fuzzy.widths import highest_mmax_offset
from hazardcube.pipeline.model.sources.kinds import PointSources, Source
from hazardcube.pipeline.model.sources.tree import SourceTree
from hazardcube.pipeline.problems import InputError


def _with_one_mfd(source: Source) -> Iterator[Source]:
    if not isinstance(source, PointSources) or (len(source.mfds) == 1 and source.scale.any()):
        yield source
        return
    for index, mfd in enumerate(source.mfds):
        own = (source.mfd_index == index) & (source.scale > 0.0)
        if own.any():
            columns = {name: getattr(source, name)[own] for name in ("lon", "lat", "scale")}
            yield replace(source, mfds=(mfd,), mfd_index=np.zeros(own.sum(), int), **columns)


def active_parts(settings: FuzzySettings, source: Source) -> Iterator[Source]:
    """Each has one distribution."""
    offset = highest_mmax_offset(settings, source)
    for part in _with_one_mfd(source):
        if varied_bins(part.mfds[0], 0.0, offset)[1].any():
            yield part


def _dormant(tree: SourceTree, settings: FuzzySettings) -> Iterator[Source]:
    """The sources that only a higher Mmax brings above the minimum magnitude."""
    for cohort in tree.cohorts:
        rising = (each for each in cohort.sources if highest_mmax_offset(settings, each) > 0.0)
        for form in (form for source in rising for form in cohort.mean_forms(source)):
            if not form.annual_rate and any(active_parts(settings, form)):
                yield form


def risen_sources(tree: SourceTree, settings: FuzzySettings) -> list[Source]:
    """Those sources at their highest Mmax, for a job's checks."""
    regions, risen = {source.region for source in tree.mean_sources}, []
    for source in _dormant(tree, settings):
        if source.region not in regions:
            raise InputError(
                f"fuzzy.mmax brings source '{source.id}' above hazard.minimum_magnitude, which no "
                f"crisp source of the region '{source.region}' reaches. Lower the minimum."
            )
        offset = highest_mmax_offset(settings, source)
        risen.append(replace(source, mfds=tuple(varied(m, 0.0, offset) for m in source.mfds)))
    return risen


def regions_of_cuts(calc: Calculation, settings: FuzzySettings) -> list[RegionModel]:
    """With the dormant sources too."""
    dormant = list(_dormant(calc.tree, settings))
    return [
        replace(region, sources=[*region.sources, *(s for s in dormant if s.region == name)])
        for name, region in calc.regions.items()
    ]
