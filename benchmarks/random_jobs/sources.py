"""The types of source. To add a type, write a function and list it in `SOURCE_TYPES`."""

import numpy as np

from hazardcube.pipeline.model.sources.scaling import RELATIONS, rupture_area_km2

from . import geometry
from .dice import Dice
from .distributions import distribution, multi_distribution
from .draft import Draft, tag, words

Parts = tuple[str, ...]  # an element's name, and its children


def _rake(dice: Dice) -> float:
    """Often on the boundary between two styles of faulting."""
    edges = (0, 90, -90, 180, 30, 45, 135, 150, -30, -45, -135, -150)
    return (
        dice.number("rake", -179, 180, 0)
        if dice.chance("any rake", 0.4)
        else dice.pick("rake", edges)
    )


def _scaling(dice: Dice, *left_out: str) -> str:
    # Canada's relations each fit one large fault.
    names = {n: 0.1 if n.startswith("GSC") else 1.0 for n in RELATIONS if n not in left_out}
    return dice.pick("scaling", names | {"WC1994": 8.0})


def _sizing(dice: Dice, scaling: str, may_vary: bool) -> str:
    name = dice.pick("spacing", {"{}": 6, "\n  {}\n": 1}).format(scaling)
    if may_vary and dice.chance("aspect by magnitude", 0.06):
        points = tag("mag_point", mag=5.0, aratio=1.0), tag("mag_point", mag=7.0, aratio=2.5)
        function = tag("type", "linear_piecewise"), tag("mag_points", *points)
        return tag("magScaleRel", name) + tag("aspectRatioFunction", *function)
    aspect = dice.pick("aspect", (1.5, 1, 2, 0.7))
    return tag("magScaleRel", name) + tag("ruptAspectRatio", aspect)


def _point_parts(dice: Dice, job: Draft, element: str, shape: str) -> Parts:
    top_km, bottom_km = dice.pick("layer", {(0, 20): 3, (3, 12): 2, (30, 80): 1})
    scaling = _scaling(dice, "AllenHayesInterfaceBilinear", "WC1994_QCSS")  # the engine crashes
    area_km2 = rupture_area_km2(scaling, np.array(_least(dice) + 1.2), np.array(0.0))
    is_long = bool(area_km2 > 100.0 * (bottom_km - top_km))
    job.has_long_ruptures |= is_long
    if is_long and not dice.allows("long ruptures about a point"):
        scaling = "PointMSR"
    planes = [
        tag("nodalPlane", probability=weight, strike=own.number("strike", 0, 359, 0),
            rake=_rake(own), dip=own.number("dip", 20, 89, 0) if own.chance("dips", 0.7) else 90)
        for index, weight in enumerate(dice.weights("planes", dice.pick("planes", (1, 2))))
        for own in [dice / f"plane{index}"]
    ]  # fmt: skip
    spreads = {(0.4,): 1, (0.2, 0.7): 1, (0.05, 0.5, 0.95): 1, (0.0, 1.0): 0.2, (0.3, 0.3): 0.2}
    shares = dice.pick("depths", spreads)
    down = 0.75 if element != "multiPoint" and dice.chance("place on the dip", 0.06) else None
    depths_km = (round(top_km + share * (bottom_km - top_km), 1) for share in shares)
    depths = [
        tag("hypoDepth", probability=weight, depth=depth_km, fixedDipFrac=down)
        for depth_km, weight in zip(depths_km, dice.weights("depths", len(shares)))
    ]
    if not top_km and dice.chance("mountains", 0.04) and dice.allows("a layer above sea level"):
        top_km = -2
    return (
        f"{element}Source",
        tag(f"{element}Geometry", shape, geometry.layer(top_km, bottom_km)),
        _sizing(dice, scaling, element != "multiPoint"),
        tag("nodalPlaneDist", *planes),
        tag("hypoDepthDist", *depths),
    )


def _least(dice: Dice) -> float:
    return dice.pick("least magnitude", {5.0: 3, 6.0: 3, 4.0: 1, 6.8: 1})


def point(dice: Dice, job: Draft) -> Parts:
    shape = tag("gml:Point", tag("gml:pos", words(geometry.spot(dice, job))))
    return *_point_parts(dice, job, "point", shape), distribution(dice, _least(dice))


def multi_point(dice: Dice, job: Draft) -> Parts:
    count = dice.pick("points", {2: 4, 5: 2, 64: 1})
    places = [geometry.spot(dice, job, 5.0 * (i % 8), 5.0 * (i // 8)) for i in range(count)]
    parts = _point_parts(dice, job, "multiPoint", tag("gml:posList", words(places)))
    return *parts, multi_distribution(dice, _least(dice), count)


def area(dice: Dice, job: Draft) -> Parts:
    return *_point_parts(dice, job, "area", geometry.polygon(dice, job)), distribution(
        dice, _least(dice)
    )


def _floating_parts(dice: Dice, may_vary: bool = True) -> Parts:
    # On a mesh, a rupture of no size is as large as a cell, and there is one at each.
    return (
        _sizing(dice, _scaling(dice, "PointMSR"), may_vary),
        distribution(dice, 5.6),
        tag("rake", _rake(dice)),
    )


def simple_fault(dice: Dice, job: Draft) -> Parts:
    parts = geometry.simple_surface(dice, job), *_floating_parts(dice)
    if dice.chance("hypocentres", 0.2):
        hypocentres = tag("hypoList", tag("hypo", alongStrike=0.2, downDip=0.8, weight=1.0))
        parts += hypocentres, tag("slipList", tag("slip", "0.0", weight=1.0))
    return "simpleFaultSource", *parts


def complex_fault(dice: Dice, job: Draft) -> Parts:
    return "complexFaultSource", geometry.complex_surface(dice, job), *_floating_parts(dice)


def kite_fault(dice: Dice, job: Draft) -> Parts:
    surface = dice.pick("surface", (geometry.kite_surface, geometry.simple_surface))(dice, job)
    return "kiteFaultSource", surface, *_floating_parts(dice, False)


def characteristic_fault(dice: Dice, job: Draft) -> Parts:
    shapes = (geometry.simple_surface, geometry.complex_surface, geometry.planes)
    surface = tag("surface", dice.pick("surface", shapes)(dice, job))
    return "characteristicFaultSource", distribution(dice, 6.0), tag("rake", _rake(dice)), surface


def _listed_rupture(dice: Dice, element: str, *parts: str) -> str:
    # The engine wants a sum of exactly 1, in binary.
    once, twice = dice.number("once", 1, 20, 0) / 64, dice.number("twice", 1, 10, 0) / 512
    chances = [1.0 - once - twice, once, twice]
    facts = tag("magnitude", dice.number("magnitude", 6, 7)), tag("rake", _rake(dice))
    return tag(element, *facts, *parts, probs_occur=words(chances))


def non_parametric(dice: Dice, job: Draft) -> Parts:
    shapes = {
        "singlePlaneRupture": geometry.plane,
        "multiPlanesRupture": geometry.planes,
        "simpleFaultRupture": geometry.simple_surface,
        "complexFaultRupture": geometry.complex_surface,
        "griddedRupture": geometry.gridded_surface,
    }
    element, ruptures = dice.pick("element", shapes.keys()), []
    for own in (dice / f"rupture{index}" for index in range(dice.pick("ruptures", (1, 2)))):
        parts = geometry.hypocentre(own, job), shapes[element](own, job)
        ruptures.append(_listed_rupture(own, element, *parts))
    return "nonParametricSeismicSource", *ruptures


def multi_fault(dice: Dice, job: Draft) -> Parts:
    first, second = len(job.sections), len(job.sections) + 1
    for index, ahead_km in ((first, -10.0), (second, 10.0)):
        job.sections.append(tag("section", geometry.kite_surface(dice, job, ahead_km), id=index))
    broken = (tag("sectionIndexes", indexes=each) for each in (first, f"{first},{second}"))
    ruptures = (_listed_rupture(dice / i, "multiPlanesRupture", b) for i, b in enumerate(broken))
    return "multiFaultSource", *ruptures


SOURCE_TYPES = {
    point: 4,
    multi_point: 2,
    area: 0.55,
    simple_fault: 0.5,
    complex_fault: 0.25,
    characteristic_fault: 2,
    kite_fault: 0.2,
    non_parametric: 1,
    multi_fault: 0.3,
}
