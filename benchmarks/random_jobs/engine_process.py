"""Runs in the engine's environment. It reads a job.ini's path a line, and answers with JSON."""

import gc
import json
import logging
import os
import signal
import sys
import time
import traceback
from typing import Any

_MOST_SECONDS = 40


def _give_up(*_: object) -> None:
    raise TimeoutError(f"over {_MOST_SECONDS} processor seconds")


def curves(job: str) -> dict[str, Any]:
    """Probabilities are `[site, statistic or path, IM, level]`."""
    from openquake.calculators.base import run_calc

    calculator = run_calc(job)
    store, options = calculator.datastore, calculator.oqparam
    try:
        kept = {name: store[name][:] for name in ("hcurves-stats", "hcurves-rlzs") if name in store}
        sites = store["sitecol"]
        return {
            "sites": [[float(lon), float(lat)] for lon, lat in zip(sites.lons, sites.lats)],
            "levels": {im: list(map(float, levels)) for im, levels in options.imtls.items()},
            "years": options.investigation_time,
            "statistics": list(options.hazard_stats()),
            **{name: values.tolist() for name, values in kept.items()},
        }
    finally:
        store.close()
        os.remove(store.filename)


def main() -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what the engine prints is no answer
    import openquake.calculators.base  # noqa: F401
    from openquake.commonlib import dbapi
    from openquake.server.db import actions

    actions.upgrade_db(dbapi.db)
    logging.disable(logging.WARNING)  # each line is a write to its database
    gc.freeze()  # the engine collects often, and its imports make that slow
    signal.signal(signal.SIGPROF, _give_up)
    for line in sys.stdin:
        start = time.process_time()
        signal.setitimer(signal.ITIMER_PROF, _MOST_SECONDS, 1.0)
        try:
            answer = curves(line.strip())
        except (Exception, SystemExit):
            answer = {"error": traceback.format_exc(-3)}
        signal.setitimer(signal.ITIMER_PROF, 0)
        print(
            json.dumps(answer | {"seconds": time.process_time() - start}), file=answers, flush=True
        )


if __name__ == "__main__":
    main()
