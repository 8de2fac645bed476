"""Tables, NetCDF and plots from `export`, and what it refuses."""

import csv
import math
import sqlite3
import tracemalloc
from contextlib import closing
from importlib import import_module

import numpy as np
import pytest
import rasterio
import xarray as xr
from matplotlib.figure import Figure

from hazardcube.pipeline import HazardWarning, InputError, export, run
from hazardcube.pipeline.files.spreadsheets import inert
from hazardcube.pipeline.products.exports import reading, site_table
from support import box, command, run_job, write_job

GRID = {"bounds": [49.6, 35.0, 51.2, 36.2], "spacing": 0.2, "mask": box(49.8, 35, 52, 37)}
NAMES = ["=HYPERLINK(1)", "تهران", "../../$x^$\n<b>"]
SITES = {"points": [[50.93, 35.1], [50.2, 35.72], [50.31, 35.4]], "names": NAMES}


def rows_of(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def column(rows, title, **wanted):
    return [float(row[title]) for row in rows if wanted.items() <= row.items()]


def read_off(levels, rates, return_period):
    """Log-log interpolation, by NumPy's own."""
    levels, rates = (np.log(np.asarray(a, float)[rates > 0])[::-1] for a in (levels, rates))
    return math.exp(np.interp(-math.log(return_period), rates, levels))


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grid")
    hazard = {"ims": ["SA(1.0)", "PGV", "PGA"], "levels": {"PGA": [0.01, 0.03, 0.1, 0.3, 1]}}
    (folder / "places.csv").write_text("City;Latitude;Longitude\n@A;35,58;50,21\nB;36,2;51,2\n")
    return folder / "out", run_job(folder, grid=GRID, hazard=hazard, compute={"tile_size": 3})


@pytest.fixture(scope="module")
def fuzzy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzzy")
    widths = {"magnitude": 0.2, "alphas": [0, 0.3, 0.5, 1]}
    return folder / "out", run_job(folder, sites=SITES, method="fuzzy", fuzzy=widths)


def test_curves_and_spectra_are_those_of_the_cell_that_holds_each_place(grid, tmp_path):
    out, cube = grid
    places = out.parent / "places.csv"
    export(out, tmp_path, places=places, units="cm/s2", return_periods=[475, 1000])
    curves, spectra = (rows_of(tmp_path / f"hazard_{n}_cms2.csv") for n in ("curves", "spectra"))
    assert [(row["im"], row["period_s"], row["units"]) for row in spectra[:3]] == [
        ("PGA", "0.0", "cm/s²"),
        ("SA(1.0)", "1.0", "cm/s²"),
        ("PGV", "", "cm/s"),
    ]
    for name, lon, lat in [("'@A", 50.3, 35.5), ("B", 51.1, 36.1)]:
        for im, factor in [("PGA", 980.665), ("SA(1.0)", 980.665), ("PGV", 1.0)]:
            site = cube.sel(lon=lon, lat=lat, im=im).dropna("level")
            levels, rates, where = site.intensity.values, site.rate.values, {"name": name, "im": im}
            assert column(curves, "level", **where) == pytest.approx(levels * factor, rel=1e-5)
            assert column(curves, "annual_rate", **where) == pytest.approx(rates, rel=1e-5)
            expected = np.array([site.hazard.item(), read_off(levels, rates, 1000)]) * factor
            assert column(spectra, "value", **where) == pytest.approx(expected, rel=1e-5)
            assert column(spectra, "site_lon", **where) == [lon, lon]


def test_places_with_no_value_are_refused_together_by_line(grid, fuzzy, tmp_path):
    places = tmp_path / "places.csv"
    places.write_text("name,lon,lat\nFine,50.2,35.72\nMasked,49.7,35.5\nSwapped,35.5,50.5\n")
    with pytest.raises(InputError, match=r"(?s)line 3: 'Masked'.*masked.*line 4.*outside the grid"):
        export(grid[0], tmp_path / "x", places=places)
    with pytest.raises(InputError, match=r"2 problems:\n.*line 3.* km from the nearest site"):
        export(fuzzy[0], tmp_path / "x", places=places)
    assert not (tmp_path / "x").exists()


def test_a_grid_as_a_table_has_its_unmasked_cells(grid, tmp_path, monkeypatch):
    monkeypatch.setattr(site_table, "_CELLS_AT_A_TIME", 5)
    export(grid[0], tmp_path, formats="table", ims="sa(1)")
    rows = rows_of(tmp_path / "maps.csv")
    assert len(rows) == 42 and list(rows[0]) == ["lon", "lat", "SA1.0_475y (g)"]
    for lon, lat, value in (map(float, row.values()) for row in rows):
        assert value == pytest.approx(grid[1].hazard[0, 0].sel(lon=lon, lat=lat).item(), rel=1e-5)


def test_netcdf_holds_the_cube(grid, fuzzy, tmp_path):
    for out, cube in (grid, fuzzy):
        with xr.open_dataset(*export(out, tmp_path, formats=["netcdf"])) as copy:
            xr.testing.assert_equal(copy, cube)
            assert (copy.job, copy.complete) == (cube.job, 1)


def test_netcdf_converts_accelerations_and_nothing_else(grid, tmp_path):
    out, cube = grid
    factors = xr.DataArray([980.665, 1.0, 980.665], dims="im")
    with xr.open_dataset(*export(out, tmp_path, formats=["netcdf"], units="cm/s2")) as copy:
        np.testing.assert_allclose(copy.hazard, cube.hazard * factors, rtol=1e-6)
        np.testing.assert_allclose(copy.intensity, cube.intensity * factors, rtol=1e-6)
        np.testing.assert_array_equal(copy.rate, cube.rate)
        assert copy.im_units.values.tolist() == ["cm/s²", "cm/s", "cm/s²"]
        assert copy.hazard.units == "cm s-2; cm/s for PGV"


def test_a_cubes_own_sites_with_a_chosen_cut(fuzzy, tmp_path):
    out, cube = fuzzy
    export(out, tmp_path, formats=["curves", "table"], alphas=[0.3])
    spectra, table = rows_of(tmp_path / "hazard_spectra.csv"), rows_of(tmp_path / "maps.csv")
    curves, cut = rows_of(tmp_path / "hazard_curves.csv"), cube.sel(alpha=0.3, im="PGA")
    assert [row["name"] for row in spectra] == ["'=HYPERLINK(1)", *NAMES[1:]]
    for side in ("lower", "upper"):
        expected = pytest.approx(cut[f"hazard_{side}"].values[0], rel=1e-5)
        assert column(spectra, f"value_{side}_alpha_0.3") == expected
        assert column(table, f"PGA_475y_{side}_alpha_0.3 (g)") == expected
        rates = column(curves, f"annual_rate_{side}_alpha_0.3", name="تهران")
        assert rates == pytest.approx(cut[f"rate_{side}"].values[:, 1], rel=1e-5)


def test_monte_carlo_errors_go_with_the_values(tmp_path):
    tables = {"method": "monte-carlo", "monte_carlo": {"years": 50_000}}
    cube = run_job(tmp_path / "a", **tables, hazard={"return_periods": [200]})
    run_job(tmp_path, **tables)
    (tmp_path / "p.csv").write_text("name,lon,lat\nA,50.5,35.5\n")
    options = {"formats": ["curves", "geotiff"], "places": tmp_path / "p.csv"}
    export(tmp_path / "out", tmp_path, return_periods=[200], **options)
    errors, spectra = cube.hazard_error[0, 0], rows_of(tmp_path / "hazard_spectra.csv")
    expected = errors.sel(lon=50.5, lat=35.5).item()
    assert column(spectra, "standard_error") == pytest.approx([expected], rel=1e-4)
    with rasterio.open(tmp_path / "geotiff" / "PGA_200y_error.tif") as raster:
        np.testing.assert_allclose(raster.read(1)[::-1], errors, rtol=1e-4)


def test_the_fuzzy_plot_draws_the_cubes_cuts_under_safe_names(fuzzy, tmp_path, monkeypatch):
    out, cube = fuzzy
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, *a, **k: figures.append(f) or save(f, *a, **k))
    export(out, tmp_path / "plots", formats=["fuzzy-plot"])
    assert sorted(path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.*")) == [
        "plots/fuzzy_1_HYPERLINK-1_PGA.png",
        "plots/fuzzy_2_تهران_PGA.png",
        "plots/fuzzy_3_x-b_PGA.png",
    ]
    site, (curves, membership) = cube.isel(site=2, im=0, return_period=0), figures[2].axes[:2]
    motions, degrees = membership.lines[0].get_data()
    assert list(degrees) == [0, 0.3, 0.5, 1, 1, 0.5, 0.3, 0]
    np.testing.assert_allclose(motions, [*site.hazard_lower, *site.hazard_upper[::-1]], rtol=1e-5)
    widest = curves.collections[0].get_paths()[0].vertices[:, 1]
    assert len(curves.collections) == 4 and widest.max() == site.rate_upper.max()


def test_flagged_values_in_tables_say_so(tmp_path):
    run_job(tmp_path, sites=SITES, hazard={"levels": [0.001, 0.002]})
    assert column(rows_of(tmp_path / "out" / "maps.csv"), "PGA_475y_flag") == [2, 2, 2]
    with pytest.warns(HazardWarning, match="3 values of the spectra are too low"):
        paths = export(tmp_path / "out", formats=["curves"])
    assert column(rows_of(paths[1]), "flag") == [2, 2, 2]


def test_exports_leave_the_runs_files_alone_and_go_with_its_result(tmp_path):
    run_job(tmp_path, sites=SITES)
    out = tmp_path / "out"
    before = (out / "maps.csv").read_bytes()
    paths = [*export(out, return_periods=[100]), *export(out, units="cm/s2")]
    assert paths == [f"{out}/hazard-exports/{name}.csv" for name in ("maps", "maps_cms2")]
    assert (out / "maps.csv").read_bytes() == before
    run(write_job(tmp_path, sites=SITES, hazard={"truncation": 2}), out, overwrite=True)
    assert not (out / "hazard-exports").exists()


def test_rasters_of_a_list_and_another_runs_folder_are_refused(grid, fuzzy):
    with pytest.raises(InputError, match="--format geotiff needs a grid"):
        export(fuzzy[0], formats=["geotiff"])
    with pytest.raises(InputError, match="another job's result"):
        export(grid[0], fuzzy[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formats": ["netcfd"]}, "Did you mean 'netcdf'"),
        ({"formats": ["geotiff", "netcdf"], "crs": "EPSG:3857"}, "--crs does not apply to.*netcdf"),
        ({"formats": ["netcdf"], "return_periods": [9]}, "--return-period does not apply"),
        ({"levels": [0.1]}, "--level does not apply to --format geotiff.*geopackage"),
        ({"formats": ["geopackage"], "levels": [0.1]}, "IMs of different units"),
        ({"formats": ["geopackage"], "levels": [math.nan], "ims": ["PGA"]}, "--level: nan"),
        ({"formats": ["curves"]}, "no named sites. Give --places"),
        ({"formats": ["fuzzy-plot"]}, "needs α-cuts"),
        ({"alphas": [0.5]}, "--alpha needs α-cuts"),
        ({"ims": ["SA(2)"]}, r"no SA\(2.0\). Choose from"),
        ({"units": "m/s2"}, "Use g or cm/s2"),
        ({"units": "cm/s2", "ims": ["PGV"]}, "PGV is always in cm/s"),
        ({"crs": "UTM please"}, "no coordinate system"),
        ({"crs": "EPSG:4978"}, "no coordinate system for a map"),
        ({"crs": "+proj=ortho +lon_0=-130"}, "in one piece"),
        ({"places": "nowhere.csv"}, "no file nowhere.csv"),
    ],
)
def test_refusals_come_before_any_file(grid, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        export(grid[0], tmp_path, **options)
    assert not list(tmp_path.iterdir())


def test_the_command_line(fuzzy, tmp_path):
    refused = command("export", fuzzy[0], "--alpha", "0.4")
    assert refused.returncode == 2 and "no cut at 0.4. Choose from 0, 0.3, 0.5, 1" in refused.stderr
    options = "--format table --im PGA --alpha 0.3 --units cm/s2 --return-period 99 --out".split()
    assert command("export", fuzzy[0], *options, tmp_path).returncode == 0
    assert "PGA_99y_upper_alpha_0.3_cms2 (cm/s²)" in rows_of(tmp_path / "maps_cms2.csv")[0]


def test_text_cannot_start_a_formula_whatever_the_spreadsheet_splits_at():
    texts = ["=1+1", " -2", "\t@x", "a;=1", "a\n+1", "Bandar-e Abbas; port"]
    expected = ["'=1+1", "' -2", "'\t'@x", "a;'=1", "a\n'+1", "Bandar-e Abbas; port"]
    assert [inert(text) for text in texts] == expected


def test_no_format_holds_the_curves_whole(tmp_path, monkeypatch):
    grid = {"bounds": [50.0, 35.0, 51.0, 36.0], "spacing": 0.02}
    hazard = {"levels": np.geomspace(0.005, 3, 1000).tolist()}
    run(write_job(tmp_path, grid=grid, hazard=hazard, compute={"tile_size": 10}), tmp_path / "out")
    (tmp_path / "p.csv").write_text("name,lon,lat\nA,50.1,35.1\nB,50.9,35.9\n")
    monkeypatch.setattr(reading, "BATCH_BYTES", 1)
    for module in ("api", "geopackage", "netcdf", "places"):  # so that imports are not counted
        import_module(f"hazardcube.pipeline.products.exports.{module}")
    formats = ["geotiff", "multiband", "geopackage", "table", "curves"]
    new_maps = {"formats": formats, "return_periods": [99], "places": tmp_path / "p.csv"}
    for options in (new_maps, {"formats": ["netcdf"]}):
        tracemalloc.start()
        export(tmp_path / "out", **options)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 50 * 50 * 1000 * 4 / 2


def test_a_geopackage_that_is_open_for_editing_is_replaced_whole(grid, tmp_path):
    [path] = export(grid[0], tmp_path, formats=["geopackage"], ims=["PGA"])

    def seen():
        with closing(sqlite3.connect(path)) as other:
            assert other.execute("pragma integrity_check").fetchall() == [("ok",)]
            return {name for (name,) in other.execute("select table_name from gpkg_contents")}

    with closing(sqlite3.connect(path, isolation_level=None)) as gis:
        gis.executescript("pragma journal_mode=wal; update gpkg_contents set description='mine'")
        export(grid[0], tmp_path, formats=["geopackage"], ims=["PGV"])
        assert seen() == {"PGV_475y_zones", "PGV_475y_contours", "layer_styles"}
    assert seen() == {"PGV_475y_zones", "PGV_475y_contours", "layer_styles"}


@pytest.mark.parametrize("name", ["geotiff", "multiband"])
def test_gdal_forgets_the_statistics_and_overviews_of_a_replaced_map(grid, tmp_path, name):
    path = export(grid[0], tmp_path, formats=[name], ims=["PGA"])[0]
    with rasterio.open(path) as raster:
        small = raster.profile | {"width": 4, "height": 3}
        raster.stats()
    with rasterio.open(f"{path}.ovr", "w", **small) as overview:
        overview.write(np.zeros((small["count"], 3, 4), "float32"))

    def remembered():
        with rasterio.open(path) as raster:
            return "STATISTICS_MEAN" in raster.tags(1), bool(raster.overviews(1))

    assert remembered() == (True, True)
    export(grid[0], tmp_path, formats=[name], ims=["PGA"])
    assert remembered() == (False, False)


@pytest.mark.parametrize(("columns", "block"), [(128, 128), (129, 256), (257, 512)])
def test_a_small_map_is_one_block_that_is_no_larger_than_it_needs(tmp_path, columns, block):
    cube = run_job(tmp_path, grid={"bounds": [49, 35, 49 + columns / 50, 35.04], "spacing": 0.02})
    with rasterio.open(tmp_path / "out" / "geotiff" / "PGA_475y.tif") as raster:
        assert (raster.width, raster.block_shapes) == (columns, [(block, block)])
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        expected = cube.hazard[0, 0].transpose("lat", "lon").sortby("lat", ascending=False)
        np.testing.assert_array_equal(raster.read(1), expected)
