"""Dask clients for this machine and for a running scheduler."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hazardcube.pipeline.problems import InputError

# Kernels release the GIL, but the Python between them does not, which limits one process.
MOST_THREADS = 8
# Dask's status pages have no authentication, so they are never offered beyond the machine.
NO_PAGES = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
WORKER_SETTINGS = {
    # Our memory is tables in use, which Dask cannot spill: a worker that paused would never go on.
    **{f"distributed.worker.memory.{step}": False for step in ("target", "spill", "pause")},
    # Its look at other threads' frames can freeze Python 3.11 for good (CPython's gh-106883).
    "distributed.worker.profile.enabled": False,
}


@contextmanager
def this_machine(cores: int) -> Iterator[Any]:
    """No client for a few cores, which run as threads; for more, processes on loopback with TLS."""
    if cores <= MOST_THREADS:
        yield None
        return
    import dask
    from distributed import Client, LocalCluster

    processes = math.ceil(cores / MOST_THREADS)
    with (
        dask.config.set(WORKER_SETTINGS),
        LocalCluster(
            n_workers=processes,
            threads_per_worker=math.ceil(cores / processes),
            host="127.0.0.1",
            security=True,
            dashboard_address=None,
            scheduler_kwargs=dict(NO_PAGES),
            silence_logs=logging.ERROR,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


@contextmanager
def running_scheduler(address: str) -> Iterator[Any]:
    """For a tls:// address, the keys come from Dask's own configuration."""
    from distributed import Client

    try:
        client = Client(address)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"--scheduler {address}: cannot connect: {error}") from None
    with client:
        yield client
