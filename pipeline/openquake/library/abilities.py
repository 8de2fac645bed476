"""What a model of the library says of itself."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hazardcube.kernels.gmm.model import (
    ACTIVE_CRUST,
    INTERFACE,
    SLAB,
    STABLE_CONTINENT,
    Description,
)
from hazardcube.pipeline.model.gmm.component import GEOMETRIC_MEAN
from hazardcube.pipeline.model.gmm.ims import is_common, kind_of
from hazardcube.pipeline.model.gmm.settings import UNSTATED
from hazardcube.pipeline.model.site_parameters import (
    WORDS,
    SiteParameters,
)
from hazardcube.pipeline.openquake.library.installed import imported
from hazardcube.pipeline.problems import InputError

# Others, such as CampbellBozorgnia2019, give ten times as much: m/s.
_CAV_IN_G = ("CampbellBozorgnia2008", "SandikkayaAkkar2017")
_COMPONENTS = {
    "GEOMETRIC_MEAN": GEOMETRIC_MEAN,
    "RotD50": "RotD50",
    "GMRotI50": "GMRotI50",
    "GREATER_OF_TWO_HORIZONTAL": "larger horizontal",
    "RANDOM_HORIZONTAL": "random horizontal",
}
_REGIONS = {
    "ACTIVE_SHALLOW_CRUST": ACTIVE_CRUST,
    "STABLE_CONTINENTAL": STABLE_CONTINENT,
    "SUBDUCTION_INTERFACE": INTERFACE,
    "SUBDUCTION_INTRASLAB": SLAB,
}


def check_supported(instance: Any, ims: Sequence[str], parameters: SiteParameters) -> None:
    if getattr(instance, "conditional", False):
        raise InputError("a conditional model must be used through ModifiableGMPE.")
    kinds = {kind.__name__ for kind in instance.DEFINED_FOR_INTENSITY_MEASURE_TYPES}
    if (kinds or hasattr(instance, "params")) and hasattr(instance, "gmpe"):  # it wraps another
        kinds |= {kind.__name__ for kind in instance.gmpe.DEFINED_FOR_INTENSITY_MEASURE_TYPES}
    kinds |= set(getattr(instance, "params", {}).get("conditional_gmpe", ()))
    for im in ims:
        if (kinds or not is_common(im)) and not kinds & {im, kind_of(im)}:
            raise InputError(f"it has no {im}. Leave out the IM, or choose another model.")
    if "CAV" in ims and not type(getattr(instance, "gmpe", instance)).__name__.startswith(
        _CAV_IN_G
    ):
        raise InputError("its CAV is not known to be in g s. Choose another model.")
    for name in parameters.tables.keys() & set(WORDS):
        size = np.dtype(imported().site_types[name]).itemsize
        for word in parameters.tables[name].tolist():
            if len(word) > size or not word.isascii():
                raise InputError(f"OpenQuake has no {name} '{word}': it holds {size} letters.")


def description(label: str, instance: Any, inputs: Sequence[str]) -> Description:
    component = instance.DEFINED_FOR_INTENSITY_MEASURE_COMPONENT
    doubts = [word for word in ("non_verified", "experimental") if getattr(instance, word, False)]
    return Description(
        name=label,
        citation="",
        component=_COMPONENTS.get(
            getattr(component, "name", ""), getattr(component, "value", UNSTATED).lower()
        ),
        inputs=tuple(inputs),
        magnitudes=(0.0, math.inf),  # the library states no ranges
        max_distance_km=math.inf,
        vs30=None,
        region=_REGIONS.get(getattr(instance.DEFINED_FOR_TECTONIC_REGION_TYPE, "name", ""), ""),
        caution=f"OpenQuake marks it as {' and '.join(doubts)}.".replace("_", "-") * bool(doubts),
    )
