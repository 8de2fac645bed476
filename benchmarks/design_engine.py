"""Have OpenQuake compute what tests/design compares with, in tests/data/design.

    CI=true PATH/TO/ENGINE/bin/python benchmarks/design_engine.py

The inputs there are made up. The engine's meshes are fine, so that its answers are converged.
"""

import csv
import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

DATA = Path(__file__).parents[1] / "tests" / "data" / "design"
IMS = ["PGA", "SA(0.2)", "SA(1.0)"]
PERIODS = [0.0, 0.05, 0.1, 0.2, 0.5, 1.0, 3.0]  # of job.ini
MODELS = ["AbrahamsonEtAl2014", "ChiouYoungs2014", "AkkarEtAlRhyp2014"]
SUBDUCTION = {
    "rupture-interface": ["AbrahamsonEtAl2015SInter", "ZhaoEtAl2006SInter", "ParkerEtAl2020SInter"],
    "rupture-slab": ["AbrahamsonEtAl2015SSlab", "ZhaoEtAl2006SSlab", "YoungsEtAl1997SSlab"],
}


def scenarios() -> None:
    """Each model's log median and sigma, for each rupture file at each site."""
    from openquake.hazardlib import contexts, geo, nrml, site, sourceconverter, valid

    with (DATA / "sites.csv").open() as file:
        rows = [[float(value) for value in row] for row in list(csv.reader(file))[1:]]
    sites = site.SiteCollection(
        [
            site.Site(
                geo.Point(*row[:2]), row[2], row[3], row[4], vs30measured=False, backarc=False
            )
            for row in rows
        ]
    )
    with (DATA / "scenarios.csv").open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["rupture", "model", "im", "site", "ln_median", "sigma"])
        for path in sorted(DATA.glob("rupture-*.xml")):
            names, mesh_km = (
                SUBDUCTION.get(path.stem, MODELS),
                0.4 if "interface" in path.stem else 0.1,
            )
            maker = contexts.simple_cmaker([valid.gsim(name) for name in names], IMS)
            converter = sourceconverter.RuptureConverter(mesh_km, mesh_km)
            rupture = converter.convert_node(nrml.read(path)[0])
            rupture.rup_id = 0
            found = maker.get_mean_stds(list(maker.get_ctxs([rupture], sites)))
            for g, model in enumerate(maker.gsims):
                for m, im in enumerate(IMS):
                    for n in range(len(rows)):
                        values = (f"{value:.4f}" for value in found[:2, g, m, n])
                        table.writerow([path.stem, type(model).__name__, im, n, *values])


def correlations() -> None:
    from openquake.hazardlib import cross_correlation, imt

    model, periods = cross_correlation.BakerJayaram2008(), [0.01, 0.04, 0.1, 0.15, 0.3, 2.0, 10.0]
    rows = [
        f"{short},{long},{model.get_correlation(imt.SA(short), imt.SA(long)):.6f}\n"
        for short, long in itertools.combinations(periods, 2)
    ]
    (DATA / "correlations.csv").write_text("".join(["short,long,correlation\n", *rows]))


def spectra() -> None:
    """The engine's own calculator, on job.ini with its conditional spectrum switched on."""
    import h5py

    options = ["postproc_func=conditional_spectrum.main", "cross_correlation=BakerJayaram2008"]
    with tempfile.TemporaryDirectory() as scratch:
        command = [Path(sys.executable).with_name("oq"), "run", DATA / "job.ini", "-p", *options]
        environment = os.environ | {"OQ_DATADIR": scratch, "OQ_DISTRIBUTE": "no"}
        subprocess.run([*command, "imt_ref=SA(0.2)"], check=True, env=environment, cwd=scratch)
        with h5py.File(next(Path(scratch).glob("calc_*[0-9].hdf5"))) as store:
            means, sigmas = store["cs-stats/array"][0, :, 0].transpose(2, 0, 1)
    with (DATA / "spectra.csv").open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["return_period", "period", "mean", "sigma"])
        for years, *spectrum in zip((475, 2475), means, sigmas):
            table.writerows(
                [years, t, f"{m:.5g}", f"{s:.5g}"] for t, m, s in zip(PERIODS, *spectrum)
            )


if __name__ == "__main__":
    scenarios()
    correlations()
    spectra()
