"""A conditional spectrum as a table, a plot and a Dataset."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hazardcube.pipeline.hazard.design.conditional import ConditionalSpectrum
from hazardcube.pipeline.products.exports.files import cells, csv_rows, replacing
from hazardcube.pipeline.products.exports.layers import im_stem

if TYPE_CHECKING:
    import xarray

_COLUMNS = {
    "mean": "conditional_mean_g",
    "sigma": "conditional_sigma_ln",
    "uniform_hazard": "uniform_hazard_g",
    "correlation": "correlation",
}
_FACTS = ("lon", "lat", "vs30", "im", "level", "return_period", "weighting")
_MEANS = ("mean_magnitude", "mean_distance_km", "mean_epsilon")
_COLOUR = "#14635a"


def headline(spectrum: ConditionalSpectrum) -> str:
    return (
        f"Given {spectrum.im} of {spectrum.level:.3g} g at {spectrum.lon:g}, {spectrum.lat:g}, "
        f"on Vs30 {spectrum.vs30:.0f} m/s: once in {spectrum.return_period:,.0f} years\n"
        f"Mean M {spectrum.mean_magnitude:.2f}, Rrup {spectrum.mean_distance_km:.1f} km, "
        f"ε {spectrum.mean_epsilon:.2f}, weighted by {spectrum.weighting}"
    )


def _draw(spectrum: ConditionalSpectrum, path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator

    figure = Figure(figsize=(10.5, 4.8), layout="constrained")
    motions, sigmas = figure.subplots(1, 2, width_ratios=[3, 2], sharex=True)
    periods, mean = spectrum.periods, spectrum.mean
    shown = np.where(periods > 0.0, periods, min(0.01, periods[periods > 0.0].min() / 2.0))
    for count in (2, 1):
        spread = np.exp(count * spectrum.sigma)
        motions.fill_between(
            shown, mean / spread, mean * spread, color=_COLOUR, alpha=0.3 / count**1.5,
            linewidth=0, label=f"± {count}σ",
        )  # fmt: skip
    motions.loglog(shown, mean, "o-", color=_COLOUR, markersize=4, label="Conditional mean")
    motions.plot(
        shown, spectrum.uniform_hazard, "s--", color="#b83253", markersize=3, label="Uniform hazard"
    )
    motions.set(ylabel="Spectral acceleration, g")
    motions.legend(reverse=True)
    sigmas.plot(shown, spectrum.sigma, "o-", color=_COLOUR, markersize=4)
    sigmas.set(ylabel="Conditional σ of ln SA", ylim=(0, None))
    for axes in (motions, sigmas):
        axes.set_xlabel("Period, s" + f" (PGA is drawn at {shown[0]:g})" * bool(periods[0] == 0.0))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(which="both", alpha=0.25)
    motions.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    motions.yaxis.set_major_formatter("{x:g}")
    motions.tick_params(which="minor", labelleft=False)
    figure.suptitle(headline(spectrum), fontsize=11)
    with replacing(path) as scratch:
        figure.savefig(scratch, format="png", dpi=100)


def write_spectrum(spectrum: ConditionalSpectrum, folder: Path) -> list[Path]:
    """The files' names tell the site, the IM and the level."""
    stem = (
        f"conditional_{spectrum.lon:g}_{spectrum.lat:g}_{im_stem(spectrum.im)}_{spectrum.level:.4g}"
    )
    stem += "_occurrence" * (spectrum.weighting == "occurrence")
    table, plot = folder / f"{stem}.csv", folder / f"{stem}.png"
    with csv_rows(table) as rows:
        rows.writerow(["im", "period_s", *_COLUMNS.values()])
        columns = (cells(getattr(spectrum, name)) for name in ("periods", *_COLUMNS))
        rows.writerows(zip(spectrum.ims, *columns))
    _draw(spectrum, plot)
    return [table, plot]


def as_dataset(spectrum: ConditionalSpectrum) -> "xarray.Dataset":
    import xarray

    # `mean` is a method of Datasets, and so no name for a variable.
    names = {"mean": "conditional_mean", "sigma": "conditional_sigma"}
    return xarray.Dataset(
        {names.get(name, name): ("period", getattr(spectrum, name)) for name in _COLUMNS},
        {"period": spectrum.periods},
        {name: getattr(spectrum, name) for name in (*_FACTS, *_MEANS)},
    )
