"""hazardcube check"""

import time

from hazardcube.workflows.commands.arguments import (
    JobArgument,
    MethodOption,
    SetOption,
    overrides_from,
)
from hazardcube.workflows.terminal import duration, size

_LEAST_START_UP_SECONDS = 2.0


def check(job: JobArgument, method: MethodOption = None, assignments: SetOption = None) -> None:
    """Validate a job, and estimate its time, memory and disk."""
    start = time.monotonic()
    from hazardcube.pipeline import api
    from hazardcube.pipeline.files.threads import available_cores
    from hazardcube.pipeline.running.pace import slowness

    summary, cores = (
        api.check(job, overrides=overrides_from(method, assignments)),
        available_cores(),
    )
    # A run reads the same files, and imports the same libraries.
    start_up = max(time.monotonic() - start, _LEAST_START_UP_SECONDS)
    seconds = start_up + slowness() * summary.core_seconds / cores
    shape = summary.grid_shape
    layout = f"on a grid of {shape[1]:,} by {shape[0]:,}" if shape else "in a list"
    lines = [
        ("Method", summary.method),
        ("Sites", f"{summary.sites:,} {layout}"),
        ("Sources", ", ".join(f"{count:,} {kind}" for kind, count in summary.sources.items())),
        *(
            ("Models", f"{region}: " + ", ".join(f"{n} {w:.3g}" for n, w in weights.items()))
            for region, weights in summary.models.items()
        ),
        ("IMs", ", ".join(summary.ims)),
        ("Periods", ", ".join(f"{period:g}" for period in summary.return_periods) + " years"),
        ("Time", f"about {duration(seconds)} on {cores} cores"),
        ("Memory", f"about {size(summary.memory_bytes)}"),
        ("Disk", f"at most {size(summary.disk_bytes)}"),
    ]
    print(f"{summary.title or job}: the job is valid.")
    print("\n".join(f"{label:<9}{text}" for label, text in lines))
