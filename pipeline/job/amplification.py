"""From a job's `[amplification]` to the method that applies it."""

import unicodedata
from collections.abc import Callable
from functools import partial

import numpy as np

from hazardcube.kernels.scenario import VS30
from hazardcube.pipeline.hazard.calculation import Calculation
from hazardcube.pipeline.hazard.interface import Method
from hazardcube.pipeline.job.schema import Job
from hazardcube.pipeline.model.amplification import AmplificationSettings, read_amplification
from hazardcube.pipeline.model.sites import SiteSet
from hazardcube.pipeline.problems import InputError, listed


def refuse_amplification(job: Job, what: str) -> None:
    if job.amplification:
        raise InputError(
            f"{what} cannot apply [amplification]. Remove it, for results on rock; or run the "
            "classical method."
        )


def _bare(code: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", code).casefold()))


def amplified_method(
    job: Job, settings: AmplificationSettings, sites: SiteSet
) -> Callable[[Calculation], Method]:
    from hazardcube.pipeline.hazard.amplified import Amplified

    if job.method != "classical":
        refuse_amplification(job, f"the {job.method} method")
    amplification = read_amplification(job.named_files, settings.file, job.hazard.ims)
    apart = abs(sites.active_conditions()[:, VS30] - amplification.rock_vs30).max()
    if 0.0 <= settings.vs30_tolerance < apart:
        raise InputError(
            f"{settings.file} amplifies the motion on rock of {amplification.rock_vs30:g} m/s, and "
            f"a site's Vs30 is {apart:g} m/s from that. Give the sites the rock's Vs30, or raise "
            "vs30_tolerance."
        )
    known = list(amplification.functions)
    if "ampcode" not in sites.parameters.tables and len(known) > 1:
        raise InputError(f"{settings.file} has several functions, so each site needs an ampcode.")
    codes = sites.parameters.tables.get("ampcode")
    if codes is None:  # whatever classes the sites have, one function serves them all
        rows = max(map(len, sites.parameters.tables.values()), default=1)
        codes = np.repeat(known, rows)
    used, of_class = np.unique(codes, return_inverse=True)
    if unknown := [code for code in used.tolist() if code not in known]:
        raise InputError(f"{settings.file} has no function for the ampcode {listed(unknown)}.")
    spellings = {_bare(code): code for code in used.tolist()}
    for code in set(known) - set(used.tolist()):
        if _bare(code) in spellings:
            raise InputError(
                f"{settings.file}: no site has the ampcode {code!r}, so its rows are no part of "
                f"{spellings[_bare(code)]!r}. Spell them alike, or remove them."
            )
    functions = [amplification.functions[code] for code in used]
    return partial(Amplified, functions=functions, of_class=of_class)
