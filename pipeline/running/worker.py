"""The work of one tile: curves, the maps read from them, and their writing."""

import socket
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from hazardcube.kernels.compiling import Array
from hazardcube.kernels.scenario import VS30
from hazardcube.pipeline.cube.layout import ABOVE_LEVELS, map_name
from hazardcube.pipeline.cube.maps import maps_from_curves
from hazardcube.pipeline.cube.reader import Cube
from hazardcube.pipeline.cube.writer import write_tile
from hazardcube.pipeline.files.folder import Folder
from hazardcube.pipeline.hazard.interface import Method
from hazardcube.pipeline.job.plan import Plan, kernel_version
from hazardcube.pipeline.problems import InputError
from hazardcube.pipeline.running.resume import Receipts
from hazardcube.pipeline.running.tiling import Tile

OUTAGE_SECONDS = 120.0  # for so long, a computed tile waits for a store that cannot be reached


@dataclass
class Tally:
    """What the driver must tell the user about some tiles."""

    sites: int = 0
    unreached: int = 0  # sites whose curves are zero throughout
    flags: Counter[int] = field(default_factory=Counter)  # of `hazard`
    clipped_others: int = 0  # values of other maps that lie above the highest level

    @classmethod
    def from_receipt(cls, values: dict[str, Any]) -> "Tally":
        flags = Counter({int(flag): count for flag, count in values["flags"].items()})
        return replace(cls(**values), flags=flags)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, name) + getattr(other, name) for name in vars(self)))


def tile_values(method: Method, tile: Tile) -> tuple[dict[str, Array], Tally]:
    calc = method.calc
    sites = calc.sites.select(tile.window)
    values, tally = method.compute(sites), Tally(len(sites))
    for name, curves in list(values.items()):
        if (maps := map_name(name)) is None:
            continue
        if not np.isfinite(curves).all():
            raise ArithmeticError(f"{name} is not finite in tile {tile.index}")
        # Rounding can leave a flat curve rising in its last digit.
        curves = np.minimum.accumulate(curves.astype(np.float32), axis=-1)
        values[name] = curves = np.where(np.isnan(calc.levels), np.nan, curves)
        values[maps], flags = maps_from_curves(curves, calc.levels, calc.settings.return_periods)
        if name == "rate":
            values["hazard_flag"] = flags
            tally.flags = Counter(dict(enumerate(np.bincount(flags.ravel()).tolist())))
            tally.unreached = int((curves[..., 0] == 0.0).all(axis=-1).sum())
        else:
            tally.clipped_others += int((flags == ABOVE_LEVELS).sum())
    return values | {"vs30": sites.conditions[:, VS30]}, tally


class TileWorker:
    """Sent once to each process, whose threads share it."""

    def __init__(self, plan: Plan, out: Folder, drivers_kernels: str | None = None) -> None:
        self.plan, self.out, self.drivers_kernels = plan, out, drivers_kernels or kernel_version()
        self._receipts, self._lock = Receipts(out, plan.fingerprint), threading.Lock()
        self._cube: Cube | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return TileWorker, (self.plan, self.out, self.drivers_kernels)

    def _confirm_cube(self) -> None:
        """A worker may outlive its run, or lie on a machine that lacks the folder."""
        if not self._receipts.is_ready:
            raise InputError(
                f"a worker on {socket.gethostname()} does not find this run's cube in {self.out}. "
                "All workers must share that storage."
            )

    def compute(
        self, tile: Tile, core: Callable[[], AbstractContextManager[Any]] = nullcontext
    ) -> Tally:
        """It holds a `core` while it computes, and not while it waits for the store."""
        with self._lock:
            if self._cube is None:
                if kernel_version() != self.drivers_kernels:
                    raise InputError(
                        f"a worker on {socket.gethostname()} has another version of HazardCube. "
                        "Install the same one everywhere."
                    )
                self._confirm_cube()
                self.plan.method  # noqa: B018 (made here, so that threads do not each make one)
                self._cube = Cube(self._receipts.cube)
        with core():
            values, tally = tile_values(self.plan.method, tile)
        active, deadline = self.plan.calc.sites.active, time.monotonic() + OUTAGE_SECONDS
        while True:
            try:
                self._confirm_cube()
                write_tile(self._cube, tile.window, active[tile.window], values)
                self._receipts.write(tile.index, vars(tally))
                return tally
            except ConnectionError:
                if time.monotonic() > deadline:
                    raise
                time.sleep(1.0)


def one_blas_thread() -> Any:
    """Tiles already use every core. It holds from this call, or for a `with` block."""
    return threadpool_limits(1, "blas")
