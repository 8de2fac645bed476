"""Small OpenQuake jobs, by name, whose answers are in data/source_trees.json."""

import re

from nrml import (
    AREA,
    CHARACTERISTIC,
    COMPLEX,
    CURVED,
    FLAT,
    GR,
    PLANE,
    POINT,
    SIMPLE,
    branch_set,
    source_model,
    write_ini,
)

LARGE = '<truncGutenbergRichterMFD aValue="4.5" bValue="1" minMag="6.9" maxMag="7.1"/>'
FAULT = re.sub(r"(?s)<Youngs.*?/>", LARGE, SIMPLE)
SLIPPING = FAULT.replace('aValue="4.5"', 'slipRate="2" rigidity="30"')
TAPERED = '<taperedGutenbergRichterMFD aValue="4" bValue="1" minMag="5" maxMag="8" cornerMag="7"/>'
SLOPES = '<alternativeCharacteristicMFD minMag="5" maxMag="7.4" bGR="1" bAC="0.4" deltaMagAC="0.75"'
BY_SHARE = POINT.replace(GR, f'{SLOPES} gamma="0.9" totalRate="0.1"/>')
BY_RATES = f'{SLOPES} refMagGR="5.5" rateRefGR="0.02" refMagAC="7" rateRefAC="0.001"/>'
RATES = '<incrementalMFD minMag="{}" binWidth="0.2"><occurRates>{}</occurRates></incrementalMFD>'
SLIP = '<faultActivityData slipRate="{}" rigidity="32" {}/>'
SPACED = {"Geometry>": 'Geometry spacing="1">', "Surface>": 'Surface spacing="1">'}
OUTLINE = re.search(r"(?s)<areaGeometry>.*</areaGeometry>", AREA)[0].replace(">20<", ">12<")
SMALLER = FAULT.replace(LARGE, RATES.format(6.4, "0.01 0.005"))
ONE_DEPTH = '<hypoDepthDist><hypoDepth probability="1" depth="10"/></hypoDepthDist>'
DEPTHS = """<hypoDepthDist><hypoDepth probability="0.3" depth="3"/>
<hypoDepth probability="0.7" depth="11" fixedDipFrac="0.9"/></hypoDepthDist>"""
PLACES = """<hypoList><hypo alongStrike="0" downDip="1" weight="0.8"/>
<hypo alongStrike="0.75" downDip="0" weight="0.2"/></hypoList>
<slipList><slip weight="0.5">0</slip><slip weight="0.5">90</slip></slipList>"""
ONE_ASPECT = "<ruptAspectRatio>1.5</ruptAspectRatio>"
ASPECTS = """<aspectRatioFunction><type>linear_piecewise</type><mag_points>
<mag_point mag="5.5" aratio="1"/><mag_point mag="6.8" aratio="8"/>
</mag_points></aspectRatioFunction>"""
BY_RRUP = {"gmms": {"Active Shallow Crust": {"Idriss2014": 1}}}
BY_RHYPO = {"gmms": {"Active Shallow Crust": {"AkkarEtAlRhyp2014": 1}}}


def _moved(geometry, north):
    text = re.sub(r"35\.\d+", lambda lat: f"{float(lat[0]) + north:.2f}", geometry)
    return re.sub(r"(Geometry>|Surface>)", lambda tag: SPACED[tag[1]], text, count=1)


def fork(kind, name, *values, after="", on=""):
    """Its branches are name0, name1 and so on, with rising weights."""
    total = len(values) * (len(values) + 1) / 2
    filters = f'applyToBranches="{after}" ' * bool(after) + f'applyToSources="{on}"' * bool(on)
    text = branch_set(kind, {value: n / total for n, value in enumerate(values, 1)}, filters)
    return text.replace(f'ID="{kind}', f'ID="{name}')


def _extra(name, lon):
    return source_model(POINT.replace('id="p"', f'id="{name}"').replace("50.5", lon))


# name: sources, branch sets, options
JOBS = {
    "nested": (
        POINT,
        fork("bGRRelative", "b", -0.1, 0, 0.1)
        + fork("maxMagGRRelative", "m", -0.3, 0.3, after="b0 b1")
        + fork("maxMagGRAbsolute", "x", 6.5, 7, 7.5, after="b2", on="p")
        + fork("setLowerSeismDepthRelative", "d", -8, 5, after="m1 x2"),
        {"quantiles": "0.2 0.7"},
    ),
    "extended": (
        POINT,
        fork("extendModel", "e", "q.xml", "r.xml t.xml")
        + fork("extendModel", "u", "u.xml", "v.xml", after="e1"),
        {"quantiles": "0.2 0.7"},
    ),
    "extended and varied": (
        POINT,
        fork("extendModel", "e", "q.xml", "r.xml t.xml")
        + fork("maxMagGRRelativeNoMoBalance", "m", -0.5, 0.5),
        {},
    ),
    "down the dip": (POINT.replace(ONE_DEPTH, DEPTHS), "", BY_RRUP),
    "shifted": (POINT.replace('depth="10"', 'depth="1"'), "", BY_RHYPO | {"shift_hypo": True}),
    "hypocentre list": (SMALLER.replace("<rake>", f"{PLACES}<rake>"), "", BY_RHYPO),
    "hypocentre depths": (SMALLER.replace("<rake>", f"{DEPTHS}<rake>"), "", BY_RHYPO),
    "aspect of a point": (POINT.replace(ONE_ASPECT, ASPECTS), "", {}),
    "aspect of a fault": (SMALLER.replace(ONE_ASPECT, ASPECTS), "", {}),
    "constant scaling": (POINT.replace("WC1994", "CScalingMSR.C = 3.7"), "", {}),
    "point": (
        POINT,
        fork("abMaxMagAbsolute", "a", "3 0.9 7.5", "4 1.1 6.5")
        + fork("setUpperSeismDepthAbsolute", "u", 2, 8)
        + fork("setAspectRatioRelative", "r", -1, 2)
        + fork("setMSRAbsolute", "s", "PeerMSR", "Leonard2010_SCR_M0"),
        {},
    ),
    "slip": (
        SLIPPING,
        fork("simpleFaultDipRelative", "d", -10, 10, on="f")
        + fork("recomputeMmax", "m", 0.5, 1)
        + fork("truncatedGRFromSlipAbsolute", "s", SLIP.format(1, 'constant_term="9.05"')),
        {},
    ),
    "slipping": (SLIPPING, "", {}),
    "simple": (
        FAULT.replace(LARGE, RATES.format(6.5, 0.1)),
        fork("simpleFaultGeometryAbsolute", "g", _moved(PLANE, 0.1), _moved(PLANE, -0.1))
        + fork("incrementalMFDAbsolute", "r", RATES.format(6.8, "0.01 0.002")),
        {},
    ),
    "complex": (
        COMPLEX.replace(GR, LARGE),
        fork("complexFaultGeometryAbsolute", "g", _moved(CURVED, 0.2)),
        {},
    ),
    "characteristic": (
        CHARACTERISTIC,
        fork(
            "characteristicFaultGeometryAbsolute",
            "g",
            *(f"<surface>{_moved(part, 0.1)}</surface>" for part in (PLANE, CURVED, FLAT)),
        ),
        {},
    ),
    "tapered": (POINT.replace(GR, TAPERED), "", {}),
    "slopes by rates": (POINT.replace(GR, BY_RATES), "", {}),
    "slopes": (
        BY_SHARE,
        fork("bACAbsolute", "a", 0.2, 0.6)
        + fork("bGRRelative", "b", 0.1)
        + fork("bACRelative", "c", 0.3)
        + fork("maxMagAndDeltaMagACRelative", "m", "0.3 0.2")
        + fork("maxMagAndDeltaMagACRelativeNoMoBalance", "n", "-0.2 0.1")
        + fork("bGRAbsolute", "g", 0.9),
        {},
    ),
}


def write_tree_job(folder, name, **changes):
    sources, branch_sets, options = JOBS[name]
    sources = sources.replace(" name=", ' tectonicRegion="Active Shallow Crust" name=')
    files = {"s.xml": source_model(sources)}
    files |= {
        f"{n}.xml": _extra(n, f"50.{i}") for i, n in enumerate("qrtuv") if n + ".x" in branch_sets
    }
    levels = {"intensity_measure_types_and_levels": {"PGA": [0.02, 0.1, 0.3]}}
    return write_ini(folder, files, branch_sets=branch_sets, **(levels | options | changes))
