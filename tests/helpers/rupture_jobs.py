"""Small jobs of kite faults, listed ruptures and dependent sources.

`tests/data/rupture_jobs.json` holds OpenQuake's mean probabilities for each of `JOBS`.
"""

import numpy as np

from nrml import CHARACTERISTIC, CURVED, PLANE, POINT, nrml, write_ini

SITES = "50.3 35.4, 50.6 35.3, 50.45 35.2, 51.15 35.5, 49.95 35.2"
LEVELS = [0.03, 0.1, 0.2, 0.4]
ON_BOTH_SIDES = {"AbrahamsonEtAl2014": 0.6, "AkkarEtAlRhyp2014": 0.4}  # they read every distance
WITHOUT_RHYPO = {"AbrahamsonEtAl2014": 1}  # the engine leaves it at 0 for a multi-fault source
NEAREST = {"BooreAtkinson2008": 0.5, "ZhaoEtAl2006Asc": 0.5}  # Rjb; Rrup and depth


def line(tag, rows):
    text = " ".join(f"{value:.5f}" for value in np.ravel(rows))
    return f"<{tag}><gml:LineString><gml:posList>{text}</gml:posList></gml:LineString></{tag}>"


def kite(*profiles):
    return f"<kiteSurface>{''.join(line('profile', rows) for rows in profiles)}</kiteSurface>"


def profile(lon, lat, south=0.12, bottom=16.0):
    return [[lon, lat, 1.0], [lon, lat - south, bottom]]


KITES = {
    "west": kite(profile(50.1, 35.35), profile(50.4, 35.38)),
    "middle": kite(profile(50.7, 35.45), profile(50.55, 35.39), profile(50.42, 35.38)),
    "east": kite(profile(50.72, 35.47, -0.05, 12), profile(51.0, 35.5, -0.05, 12)),
}
SECTIONS = nrml(
    '<geometryModel name="g">{}</geometryModel>'.format(
        "".join(f'<section name="{k}" id="{k}">{text}</section>' for k, text in KITES.items())
    )
)
BROKEN = [("west", 6.4, 0.2), ("west,middle", 6.9, 0.1), ("east,west,middle", 7.2, 0.05)]
BROKEN += [("east", 6.4, 0.15)]


def multi_fault(scale=1.0):
    return '<multiFaultSource id="m" name="m">{}</multiFaultSource>'.format(
        "".join(
            f'<multiPlanesRupture probs_occur="{1 - scale * p:.8f} {scale * p:.8f}"><magnitude>{m}'
            f'</magnitude><sectionIndexes indexes="{names}"/><rake>90</rake></multiPlanesRupture>'
            for names, m, p in BROKEN
        )
    )


def kite_fault(geometry, rates="0.01 0.004 0.001", aspect=1.5):
    return f"""<kiteFaultSource id="k" name="k">{geometry}<magScaleRel>WC1994</magScaleRel>
    <ruptAspectRatio>{aspect}</ruptAspectRatio><incrementalMFD minMag="5.8" binWidth="0.4">
    <occurRates>{rates}</occurRates></incrementalMFD><rake>90</rake></kiteFaultSource>"""


def rupture(kind, geometry, magnitude=6.8, chances="0.625 0.25 0.125"):
    return f"""<{kind}Rupture probs_occur="{chances}"><magnitude>{magnitude}</magnitude>
    <rake>90</rake><hypocenter lon="50.5" lat="35.3" depth="9"/>{geometry}</{kind}Rupture>"""


def listing(name, *ruptures, attributes=""):
    tag = "nonParametricSeismicSource"
    return f'<{tag} id="{name}" name="n" {attributes}>\n{"".join(ruptures)}</{tag}>'


def model(sources, group="", years=50):
    return nrml(
        f'<sourceModel name="s" investigation_time="{years}"><sourceGroup name="g" {group} '
        f'tectonicRegion="Active Shallow Crust">{sources}</sourceGroup></sourceModel>'
    )


POINTS = np.array(
    [
        [50.2 + 0.04 * i, 35.42 - 0.03 * j, 4.0 + 2 * j]
        for i in range(15)
        for j in range(9)
        if i < 8 or j < 3  # an L, whose bay holds a site
    ]
)
CLOUD = "<griddedSurface><gml:posList>{}</gml:posList></griddedSurface>".format(
    " ".join(f"{value:.3f}" for value in POINTS.ravel())
)
RECTANGLE = """<planarSurface><topLeft lon="50.7" lat="35.4" depth="2"/>
<topRight lon="50.2" lat="35.4" depth="2"/><bottomLeft lon="50.7" lat="35.5" depth="14"/>
<bottomRight lon="50.2" lat="35.5" depth="14"/></planarSurface>"""
ONE, TWO = rupture("simpleFault", PLANE), rupture("singlePlane", RECTANGLE, 6.3)
ONCE = [each.replace("0.625 0.25 0.125", "0 1") for each in (ONE, TWO)]
# These are small, so that the engine can afford a fine mesh.
LISTRIC = [[[lon, 35.42, 0], [lon, 35.40, 4], [lon, 35.335, 8]] for lon in (50.2, 50.3, 50.42)]
TAPERED = [profile(50.2, 35.42, 0.1, 11), profile(50.32, 35.42, 0.1, 11)]
TAPERED += [profile(50.45, 35.42, 0.06, 7)]
SHORT = PLANE.replace("50.2 35.3 50.5 35.5 50.9 35.55", "50.25 35.38 50.33 35.43 50.45 35.445")
SHORT = SHORT.replace(">15<", ">10<")
RAGGED = profile(50.1, 35.45, 0.2, 21), profile(50.5, 35.45, 0.2, 21), profile(51, 35.45, 0.1, 11)
MUTEX = 'src_interdep="mutex" srcs_weights="0.3 0.7"'
CLUSTER = 'cluster="true" tom="PoissonTOM" occurrence_rate="0.004"'
BINOMIAL = 'name="p" tom="NegativeBinomialTOM" mu="0.1" alpha="2.5"'
# Each is a source model, and any other models or options.
JOBS = {
    "listric kite": (model(kite_fault(kite(*LISTRIC), "0.01")), {}),
    "ragged kite": (model(kite_fault(kite(*TAPERED), "0.01")), {}),
    "kite of a trace": (model(kite_fault(SHORT, "0.01")), {}),
    "multi-fault": (model(multi_fault()), {"gmms": WITHOUT_RHYPO}),
    "inferred rates": (
        model(multi_fault(), years=1),
        {"infer_occur_rates": "true", "investigation_time": 1, "gmms": WITHOUT_RHYPO},
    ),
    "simple rupture": (model(listing("n", ONE)), {}),
    "plane": (model(listing("n", TWO)), {}),
    "complex rupture": (model(listing("n", rupture("complexFault", CURVED))), {}),
    "several kites": (model(listing("n", rupture("multiPlanes", "".join(KITES.values())))), {}),
    "gridded": (model(listing("n", rupture("gridded", CLOUD))), {"gmms": NEAREST}),
    "mutex sources": (
        model(
            CHARACTERISTIC.replace('id="c"', 'id="a:1"') + POINT.replace('id="p"', 'id="a:2"'),
            f'{MUTEX} grp_probability="0.6"',
        ),
        {},
    ),
    "mutex ruptures": (
        model(listing("n", ONE, TWO, attributes='rup_weights="0.25 0.75"'), 'rup_interdep="mutex"'),
        {},
    ),
    "cluster": (
        model(
            CHARACTERISTIC + CHARACTERISTIC.replace(PLANE, RECTANGLE).replace('id="c"', 'id="d"'),
            CLUSTER,
        ),
        {},
    ),
    "cluster of mutex ruptures": (
        model(
            "".join(
                listing(k, *ONCE, attributes=f'rup_weights="{w} {1 - w}"')
                for k, w in (("a", 0.5), ("b", 0.25))
            ),
            f'{CLUSTER} rup_interdep="mutex" src_interdep="indep"',
        ),
        {},
    ),
    "negative binomial": (model(POINT.replace('name="p"', BINOMIAL)), {"investigation_time": 10}),
}


def write_job(folder, xml, gmms=ON_BOTH_SIDES, **options):
    files = {"s.xml": xml} | ({"sections.xml": SECTIONS} if "multiFault" in xml else {})
    levels = {"sites": SITES, "intensity_measure_types_and_levels": {"PGA": LEVELS}}
    return write_ini(folder, files, {"Active Shallow Crust": gmms}, **(levels | options))
