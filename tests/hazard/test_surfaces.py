"""Complex faults: their distances against sets of points, and their hazard in every method."""

import json

import numpy as np
import pandas as pd
import pytest

from hazardcube.kernels.geo import sphere, surface
from hazardcube.kernels.scenario import FIELD_COUNT, FIELD_NAMES
from hazardcube.pipeline import InputError, disaggregate
from hazardcube.pipeline.model.sources.floating import floating_places
from hazardcube.pipeline.model.sources.surface import Surface
from slow import classical as slow
from slow import surface as plain
from support import (
    DATA,
    FAULT,
    LEVELS,
    assert_curves_agree,
    assert_motions_agree,
    curves,
    fault,
    feature,
    run_job,
    write_features,
    write_job,
)

# An arc that fans out, and steepens with depth.
EDGES = [
    [[51.2, 35.0, 4], [50.6, 35.08, 5], [50.0, 35.0, 6]],
    [[51.25, 35.25, 12], [50.6, 35.36, 14], [49.95, 35.27, 15]],
    [[51.3, 35.45, 30], [50.6, 35.6, 34], [49.9, 35.5, 32]],
]
LAW = {"rake": 90, "magnitudes": [5.8, 6.4, 7.0], "rates": [0.05, 0.012, 0.003]}
SITES = {"points": [[50.5, 35.3], [50.9, 34.8], [49.6, 35.8]], "z1pt0": 41.3, "z2pt5": 0.607}
MODELS = {"AbrahamsonEtAl2014": 0.4, "ZhaoEtAl2006SInter": 0.3, "AkkarEtAlRhyp2014": 0.3}


def edges(lines=EDGES, **properties):
    first, *rest = lines
    others = [feature("LineString", line, id="arc") for line in rest]
    return [feature("LineString", first, id="arc", **(properties or LAW)), *others]


def measured(shape, window, site):
    mesh, place = shape.mesh, tuple(sphere.unit_vectors(*site))
    squared, batch = np.empty((2, mesh.cells.shape[2])), np.zeros((FIELD_COUNT, 1))
    for layer in (surface.DEEP, surface.FLAT):
        surface.measure_cells(mesh.cells, layer, place, squared)
    surface.write_rupture(mesh, squared, tuple(map(float, window)), place, 1, batch, 0)
    return dict(zip(FIELD_NAMES, batch[:, 0]))


def test_distances_to_random_windows_are_those_to_their_points():
    random, shape = np.random.default_rng(3), Surface.from_edges(list(np.array(EDGES)))
    rows, columns = shape.areas.shape
    for _ in range(40):
        site = random.uniform([49.6, 34.6], [51.6, 36.0])
        left, top = random.integers(0, [500, 250])
        right, bottom = random.integers([left + 20, top + 20], [601, 301])
        mesh = plain.mesh_around(site, EDGES, 300, 600)[top : bottom + 1, left : right + 1]
        window = np.array([left, right, top, bottom]) * np.repeat([columns / 600, rows / 300], 2)
        found = measured(shape, window, site)
        for name, value in plain.rupture(mesh).items():
            if name != "rhypo":
                slack = {"dip": 0.5, "rx": 0.5}.get(name, 0.2)
                assert found[name] == pytest.approx(value, abs=slack, rel=0.005), name


@pytest.mark.parametrize("order", [1, -1])
def test_separate_planes_are_measured_as_the_engine_measures_them(order):
    engine = json.loads((DATA / "planes.json").read_text())
    shape = Surface.from_planes(list(np.array(engine["planes"]))[::order])
    rows, columns = shape.areas.shape
    found = pd.DataFrame([measured(shape, (0, columns, 0, rows), s) for s in engine["sites"]])
    for name in ("rrup", "rjb", "rx", "ry0", "repi", "ztor", "dip", "width", "hypo_depth"):
        np.testing.assert_allclose(found[name], engine[name], rtol=0.01, atol=0.1, err_msg=name)


def test_every_rupture_has_its_area_and_stays_on_the_surface():
    shape, areas = Surface.from_edges(list(np.array(EDGES))), np.geomspace(1, 7000, 12)
    places, _ = floating_places(shape, np.append(areas, 1e6), 1.0)
    rows, columns = shape.areas.shape
    np.testing.assert_allclose(places[-1] - [0, columns, 0, rows], 0, atol=1e-4)
    assert places.min() >= 0 and (places <= [columns, columns, rows, rows]).all()
    for area, windows in zip(areas, places):
        for left, right, top, bottom in windows[::8].reshape(-1, 4):
            across = np.diff(np.clip(np.arange(columns + 1), left, right))
            down = np.diff(np.clip(np.arange(rows + 1), top, bottom))
            assert down @ shape.areas @ across == pytest.approx(area, rel=1e-3)


def test_ruptures_keep_their_length_where_a_row_has_cells_of_many_lengths():
    top = [[50.0, 35.0, 5], [51.2, 35.0, 5]]
    bottom = [[50.0, 34.6, 30], [51.0, 34.6, 30], [51.2, 33.9, 30]]
    shape = Surface.from_edges([np.array(top), np.array(bottom)])
    rows, columns = shape.areas.shape
    assert np.ptp(shape.lengths[rows // 2]) > 0.1 * shape.lengths[rows // 2].mean()
    places, _ = floating_places(shape, np.array([200.0]), 2.0)
    for left, right, first_row, _ in places[0, ::4].reshape(-1, 4):
        across = np.diff(np.clip(np.arange(columns + 1), left, right))
        assert across @ shape.lengths[int(first_row)] == pytest.approx(20.0, rel=0.025)


def test_hazard_is_the_sum_over_all_ruptures_that_fit(tmp_path):
    tables = {"sites": SITES | {"points": SITES["points"][:2]}, "gmm": {"crust": MODELS}}
    found = curves(write_job(tmp_path, edges(), **tables))["rate"]
    bins = LAW["magnitudes"], LAW["rates"]
    listed = [plain.surface_scenarios(site, EDGES, bins, 90) for site in SITES["points"][:2]]
    expected = [slow.hazard_rates(each, MODELS, ["PGA"], LEVELS) for each in listed]
    assert_motions_agree(found, expected, 0.02, floor=1e-5)


def test_the_long_rows_of_a_fan_have_more_ruptures(tmp_path):
    fan = [[[50.4, 35.0, 5], [50.8, 35.0, 5]], [[50.0, 34.5, 35], [51.2, 34.5, 35]]]
    site, models = [50.6, 35.3], {"ZhaoEtAl2006SInter": 1}
    drawn = edges(fan, rake=90, magnitude=6.7, rate=0.01)
    job = write_job(tmp_path, drawn, sites={"points": [site]}, gmm={"crust": models})
    listed = plain.surface_scenarios(site, fan, ([6.7], [0.01]), 90)
    expected = slow.hazard_rates(listed, models, ["PGA"], LEVELS)
    assert_motions_agree(curves(job)["rate"], expected, 0.012, floor=1e-4)


@pytest.mark.parametrize("floating", [True, False])
def test_a_plane_is_a_simple_fault(tmp_path, floating):
    law = {"rake": 90, "a": 3.0, "b": 0.9, "mmin": 5.5, "mmax": 7.5, "floating": floating}
    simple = fault([[50.5, 35.0], [50.5, 35.6]], dip=45, bottom_km=15, **law)
    below = [slow.SPHERE.fwd(50.5, lat, 90, 15)[:2] for lat in (35.0, 35.6)]
    lines = [[[50.5, 35.0, 0], [50.5, 35.6, 0]], [[*place, 15] for place in below]]
    tables = {"sites": SITES | {"points": [[50.6, 35.3], [50.3, 35.7]]}, "gmm": {"crust": MODELS}}
    expected = curves(write_job(tmp_path, [simple], **tables))["rate"]
    in_metres = [[[lon, lat, -1000 * depth] for lon, lat, depth in line] for line in lines]
    for drawn in (lines, lines[::-1], [line[::-1] for line in lines], in_metres):
        found = curves(write_job(tmp_path, edges(drawn, **law), **tables))["rate"]
        assert_motions_agree(found, expected, 0.007, floor=1e-5)


def test_the_other_methods_and_the_report(tmp_path):
    tables = {"sites": SITES, "gmm": {"crust": MODELS}}
    job = write_job(tmp_path, edges(), **tables)
    classical = curves(job)["rate"]
    fuzzy = curves(job, method="fuzzy", fuzzy={"rate_fraction": 0.2, "alphas": [0, 1]})
    assert_curves_agree(fuzzy["rate_upper"][:, 0], 1.2 * classical, 0.002)
    shares = disaggregate(job, SITES["points"][0], level=LEVELS[12])
    assert shares.rate.sum() == pytest.approx(classical[0, 0, 12], rel=0.01)

    simulation = {"years": 400_000, "save_catalogue": True}
    cube = run_job(tmp_path, edges(), method="monte-carlo", monte_carlo=simulation, **tables)
    assert_curves_agree(cube.rate.transpose("site", ...), classical, 0.06, floor=0.01)
    events = pd.read_csv(tmp_path / "out" / "synthetic-catalogue.csv")
    assert events.depth.between(4, 34).all() and events.longitude.between(49.9, 51.3).all()
    (shape,) = json.loads((tmp_path / "out" / "report-sources.json").read_text())["shapes"]
    assert shape["line"][:2] == shape["line"][-2:] == [51.2, 35.0]


TOP = [[50.0, 35.0, 5], [51.0, 35.0, 5]]


@pytest.mark.parametrize(
    ("bottom", "message"),
    [
        ([[51.0, 34.7, 20], [50.0, 34.7, 20]], "opposite directions. Reverse one"),
        ([[50.0, 34.7, 5], [51.0, 34.7, 5]], "do not deepen"),
        ([[50.0, 34.7, 30], [51.0, 34.7, 2]], "cross in depth"),
        ([[50.0, 34.7, 20], [51.0, 35.3, 20]], "cross on the map"),
        ([[50.0, 34.7, -20], [51.0, 34.7, -20]], "depths in km"),
    ],
)
def test_faulty_edges_are_refused_with_the_id(tmp_path, bottom, message):
    with pytest.raises(InputError, match=f"'arc'.*{message}"):
        curves(write_job(tmp_path, edges([TOP, bottom])))


def test_edges_must_agree_on_their_properties(tmp_path):
    features = edges()
    features[1]["properties"]["rake"] = 0
    with pytest.raises(InputError, match="differ in 'rake'"):
        curves(write_job(tmp_path, features))


@pytest.mark.parametrize(
    "more",
    [
        [[[50.0, 34.6, 30], [50.5, 34.6, 31]], [[50.5, 34.6, 31], [51.0, 34.6, 33]]],
        [[[50.0, 34.6, 30], [51.0, 34.6, 30]], [[52.0, 34.6, 32], [53.0, 34.6, 32]]],
    ],
    ids=["an edge in two parts", "another fault's edge"],
)
def test_lines_that_are_not_whole_edges_are_refused(tmp_path, more):
    with pytest.raises(InputError, match="'arc'.*side by side"):
        curves(write_job(tmp_path, edges([TOP, *more])))


@pytest.mark.parametrize("gap", [0.0, 0.1])
def test_traces_drawn_with_elevations_stay_traces_when_the_job_gives_the_dip(tmp_path, gap):
    lines = np.array([[[50, 35, 100], [50.5, 35, 200]], [[50.5 + gap, 35, 200], [51, 35, 400]]])
    found = []
    for drawn in (lines.tolist(), lines[..., :2].tolist()):
        parts = [feature("LineString", line, id=0) for line in drawn]
        parts = parts if gap else [feature("MultiLineString", drawn, id=0)]
        entry = {"file": write_features(tmp_path / "traces.geojson", parts)} | FAULT
        found.append(curves(write_job(tmp_path, sources=[entry], sites=SITES))["rate"])
    assert found[0].any() and np.array_equal(*found)


def test_lines_that_could_be_traces_or_edges_are_refused(tmp_path):
    job = write_job(tmp_path, edges())
    with pytest.raises(InputError, match="traces their own ids"):
        curves(job, **{"sources.1.dip": 60, "sources.1.bottom_km": 15})


def test_the_end_of_a_surface_that_only_just_comes_within_reach(tmp_path):
    """Off its end, a rupture's distance is set by where it starts along strike and down the dip."""
    within_km, km_per_degree = np.linspace(3.0, 15.0, 13), np.radians(slow.SPHERE.a)
    sites = [[50.0, 35.5 + (180.0 - km) / km_per_degree] for km in within_km.tolist()]
    upright = [[[50.0, 35.0, depth], [50.0, 35.5, depth]] for depth in (0.0, 12.0)]
    features = edges(upright, rake=90, magnitudes=[5.5], rates=[1.0])
    hazard = {"levels": [1e-6, 1.0], "max_distance_km": 180}
    found = curves(write_job(tmp_path, features, sites={"points": sites}, hazard=hazard))["rate"]
    width_km = np.sqrt(slow.rupture_area(5.5, 90) / 1.5)
    along_km = np.linspace(0.0, 0.5 * km_per_degree - 1.5 * width_km, 4000)[:, None, None]
    depths_km = np.linspace(0.0, 12.0 - width_km, 20)[:, None]
    rrup = slow.through_the_earth(180.0 - within_km + along_km, depths_km)
    np.testing.assert_allclose(found[:, 0, 0], (rrup <= 180.0).mean(axis=(0, 1)), rtol=0.03)
