"""`scenario` and `conditional_spectrum`, as Python and the command line call them."""

import json
import os
import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hazardcube.pipeline.cube.layout import CUBE_NAME
from hazardcube.pipeline.cube.reader import Cube
from hazardcube.pipeline.files.folder import Folder
from hazardcube.pipeline.files.threads import available_cores
from hazardcube.pipeline.hazard.design import correlation
from hazardcube.pipeline.hazard.design.conditional import WEIGHTINGS, conditional_spectrum_at
from hazardcube.pipeline.hazard.design.scenario import scenario_maps
from hazardcube.pipeline.hazard.disaggregation.site import at_one_site
from hazardcube.pipeline.job.ground_motion import Functions
from hazardcube.pipeline.job.load import load_job
from hazardcube.pipeline.job.plan import Plan, make_plan
from hazardcube.pipeline.model.gmm.bound import FUNCTION
from hazardcube.pipeline.model.gmm.ims import im_name, period_of, spectral_period
from hazardcube.pipeline.model.return_periods import read_return_period
from hazardcube.pipeline.model.sources.kinds import refuse_non_poisson
from hazardcube.pipeline.problems import InputError, Ledger, Problems, listed, recording, suggestion
from hazardcube.pipeline.products.design import scenario_files, spectrum_files
from hazardcube.pipeline.products.exports.files import EXPORTS
from hazardcube.pipeline.products.exports.request import several
from hazardcube.pipeline.products.exports.style import xml_text
from hazardcube.pipeline.products.reporting.api import write_report
from hazardcube.pipeline.running.disaggregating import mean_rates
from hazardcube.pipeline.running.scenario_ruptures import Request, choose_ruptures

if TYPE_CHECKING:
    import xarray

Location = str | os.PathLike[str]


# What leaves the sites, the ground, the sources and the models as they are.
_ASIDE: Any = {
    **dict.fromkeys(("title", "method", "include", "compute", "monte_carlo", "fuzzy"), True),
    "logic_tree": {"samples", "seed"},
    "hazard": {
        "ims", "return_periods", "levels", "average", "investigation_time", "quantiles", "branches"
    },
}  # fmt: skip


def _changed_keys(ours: Any, chosen: Any, stored: Any, key: str = "") -> Iterator[str]:
    """`chosen` is `ours` without its defaults, which an older version's job may lack."""
    if isinstance(ours, list) and isinstance(stored, list) and len(ours) == len(stored):
        for number, each in enumerate(zip(ours, chosen or [None] * len(ours), stored), 1):
            yield from _changed_keys(*each, f"{key}.{number}")
    elif isinstance(ours, dict) and isinstance(stored, dict):
        is_named = ours.keys() == (chosen := chosen or {}).keys()  # by the user, with no defaults
        for name in (name for name in ours if name in stored or name in chosen):
            inner = f"{key}.{name}".lstrip(".")
            yield from _changed_keys(ours[name], chosen.get(name), stored.get(name), inner)
        yield from (f"{key}.{name}" for name in stored if is_named and name not in ours)
    elif ours != stored:
        yield key


def _differences(cube: Cube, plan: Plan) -> list[str]:
    """The keys, files and models in which the plan is not the cube's."""
    job, hashes = (json.loads(cube.attrs[key]) for key in ("job", "input_hashes"))
    origins = json.loads(cube.attrs.get("models", "{}"))  # which the first format lacks
    ours, chosen = (
        plan.job.model_dump(mode="json", exclude=_ASIDE, exclude_defaults=bare)
        for bare in (False, True)
    )
    found = [name for name, sha in plan.input_hashes.items() if hashes.get(name) != sha]
    for table in ("hazard", "logic_tree"):
        job[table] = {k: v for k, v in job[table].items() if k not in _ASIDE[table]}
    found += _changed_keys(ours, chosen, job)
    return found + [
        name
        for name, origin in plan.origins.items()
        if origin["tier"] == FUNCTION and origins.get(name) != origin
    ]


class _Destination:
    """Beside a run, files go among its exports, and its report shows them."""

    def __init__(self, out: Location | None, plan: Plan) -> None:
        self.folder, self.cube = None if out is None else Folder(out), None
        if self.folder and self.folder.is_file:
            raise InputError(f"--out: {out} is a file. Name a folder.")
        if self.folder and (self.folder / CUBE_NAME).has(".zattrs"):
            self.cube = Cube.finished(self.folder.name)
            if differences := _differences(self.cube, plan):
                raise InputError(
                    f"{out} holds a result from other files or models, or other settings, whose "
                    f"report would show this. It differs in {listed(differences)}. Choose another "
                    "--out."
                )

    def write(self, files: Callable[[Path], list[Path]]) -> list[str]:
        if not self.folder:
            return []
        with self.folder.on_disk() as root:
            paths = files(root / EXPORTS if self.cube else root)
        if self.cube:
            write_report(self.cube, self.folder)
        return [f"{self.folder}/{path.relative_to(root).as_posix()}" for path in paths]


def scenario(
    job: Location,
    out: Location | None = None,
    *,
    source: str | None = None,
    rupture: Location | None = None,
    magnitude: float | None = None,
    at: tuple[float, float] | None = None,
    depth_km: float | None = None,
    strike: float | None = None,
    dip: float | None = None,
    rake: float | None = None,
    scaling: str | None = None,
    region: str | None = None,
    ims: Sequence[str] = (),
    overrides: Mapping[str, Any] | None = None,
    models: Functions | None = None,
) -> "xarray.Dataset":
    """Map the `median` and `p84` of one rupture, on the job's ground and with its models.

    It is a `source`'s largest, a `magnitude` `at` a longitude and latitude, or the one in an NRML
    `rupture` file. With none of these, the maps are the envelope of all faults' largest.
    """
    request = Request(source, rupture, magnitude, at, depth_km, strike, dip, rake, scaling, region)
    # The job's levels play no part, and might not suit other IMs.
    own = {"hazard.ims": ims, "hazard.levels": None} if (ims := several(ims)) else {}
    plan = make_plan(job, mean_rates(overrides or {}) | own, models, tested=False).on_rock(
        "this command"
    )
    destination = _Destination(out, plan)
    with recording(Ledger(list(plan.ledger.warnings))):
        chosen = choose_ruptures(plan.calc, request)
        maps = scenario_maps(plan.calc, chosen.ruptures, available_cores())
    changes = ", ".join(f"{key} = {value}" for key, value in (overrides or {}).items())
    description = chosen.description + f"; with {textwrap.shorten(changes, 300)}" * bool(changes)
    tags = {"title": xml_text(plan.title), "scenario": xml_text(description)}
    files = destination.write(
        lambda folder: scenario_files.write_scenario(
            maps, chosen.label, chosen.is_envelope, tags, folder
        )
    )
    return scenario_files.as_dataset(maps, chosen.is_envelope, tags).assign_attrs(files=files)


def _spectral_ims(im: str, others: Sequence[str]) -> list[str]:
    if spectral_period(im) is None:
        raise InputError(f"--im: the correlations are not for {im}. Use PGA or SA(period in s).")
    ims = sorted((n for n in {im, *others} if spectral_period(n) is not None), key=period_of)
    for name in set(ims) - {"PGA"}:
        if not correlation.SHORTEST_S <= period_of(name) <= correlation.LONGEST_S:
            raise InputError(
                f"{name} is outside the correlations' range of 0.01 to 10 s. Choose the spectrum's "
                "periods with --period."
            )
    if len(ims) < 2:
        raise InputError(f"{im} alone makes no spectrum. Add periods with --period.")
    return ims


def conditional_spectrum(
    job: Location,
    site: str | tuple[float, float],
    out: Location | None = None,
    *,
    im: str,
    return_period: float | str | None = None,
    level: float | None = None,
    periods: Sequence[float] = (),
    weighting: str = "exceedance",
    overrides: Mapping[str, Any] | None = None,
    models: Functions | None = None,
) -> "xarray.Dataset":
    """The mean and sigma of the spectrum at `site`, given `im` at a level or a return period.

    That is 475 years by default. The `periods` are by default the job's; 0 stands for PGA.
    """
    if level is not None and (return_period is not None or not 0.0 < level < float("inf")):
        raise InputError("give either a return period or a positive level.")
    if weighting not in WEIGHTINGS:
        raise InputError(
            f"--weighting: '{weighting}' is unknown.{suggestion(weighting, WEIGHTINGS)}"
        )
    years = None if level else read_return_period(475 if return_period is None else return_period)
    im, settings = im_name(im), mean_rates(overrides or {})
    others = ["PGA" if period == 0 else im_name(f"SA({period})") for period in several(periods)]
    with warnings.catch_warnings(action="ignore"):  # the plan gives them
        others = others or load_job(job, settings, Problems()).hazard.ims
    plan = make_plan(
        job, settings | {"hazard.ims": _spectral_ims(im, others)}, models, tested=False
    ).on_rock("this command")
    refuse_non_poisson(plan.calc.tree.mean_sources, "a conditional spectrum")
    destination = _Destination(out, plan)
    spectrum = conditional_spectrum_at(at_one_site(plan.calc, site), im, years, level, weighting)
    files = destination.write(lambda folder: spectrum_files.write_spectrum(spectrum, folder))
    described = spectrum_files.headline(spectrum)
    return spectrum_files.as_dataset(spectrum).assign_attrs(description=described, files=files)
