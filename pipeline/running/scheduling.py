"""Mapping tiles over threads, or over the Dask cluster of a client that we are handed."""

import functools
import pickle
import queue
import threading
import time
import uuid
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from hazardcube.pipeline.files.threads import as_they_end
from hazardcube.pipeline.running.tiling import Tile
from hazardcube.pipeline.running.worker import Tally, TileWorker, one_blas_thread

OnDone = Callable[[Tile, Tally], None]
Note = Callable[[str], None]
# Given the names of the workers and a way to note failures, it says which workers are awaited.
Tend = Callable[[Collection[str], Note], str]

_RETRIES = 2  # shared storage fails now and then
_LOOK_SECONDS = 1.0
PAUSED_SECONDS = 60.0  # paused workers that nothing frees for so long will stay so


def run_on_threads(worker: TileWorker, tiles: Sequence[Tile], threads: int, done: OnDone) -> None:
    """Kernels release the GIL, so threads share one set of tables and need no sockets.

    Where there are several, a spare one keeps the cores busy while a tile is stored.
    """
    cores, has_ended = threading.Semaphore(threads), threading.Event()

    @contextmanager
    def core() -> Iterator[None]:
        with cores:
            if has_ended.is_set():  # by an interrupt, while the spare thread waited
                raise CancelledError
            yield

    compute = functools.partial(worker.compute, core=core)
    try:
        with one_blas_thread():
            for tile, tally in as_they_end(compute, tiles, threads + (threads > 1)):
                done(tile, tally)
    finally:
        has_ended.set()


_limit_blas_once = functools.cache(one_blas_thread)
# It holds the loader's lock and wants the GIL, while a tile that imports does the opposite.
_LIMITING = threading.Lock()


def _unpack(packed: bytes) -> TileWorker:
    return pickle.loads(zlib.decompress(packed))


def _compute(worker: TileWorker, tile: Tile) -> Tally:
    with _LIMITING:
        _limit_blas_once()
    return worker.compute(tile)


def _is_computing(worker: dict[str, Any]) -> bool:
    return bool(worker["metrics"].get("task_counts", {}).get("executing"))


class Watch:
    """Looks at a cluster's workers, so that no run waits in silence, or for ever."""

    def __init__(self, tend: Tend | None, note_failure: Note, note_wait: Note) -> None:
        self.tend, self.note_failure, self.note_wait = tend, note_failure, note_wait
        self._looked_at = self._moving_at = time.monotonic()

    def look(self, client: Any) -> None:
        if (now := time.monotonic()) - self._looked_at < _LOOK_SECONDS:
            return
        if client.status != "running":
            self._looked_at = now
            return self.note_wait("the Dask scheduler, which does not answer")
        workers = client.scheduler_info(n_workers=-1).get("workers", {}).values()
        paused = sum(worker["status"] == "paused" for worker in workers)
        if self.tend:
            awaited = self.tend([str(worker["name"]) for worker in workers], self.note_failure)
        else:
            awaited = "" if workers else "workers: the Dask scheduler has none"
        self.note_wait(f"memory: Dask has paused {paused} of the workers" if paused else awaited)
        # A paused worker ends the tiles that it has begun, but may hold on to those it has not.
        if not paused or any(map(_is_computing, workers)):
            self._moving_at = now
        elif now - self._moving_at > PAUSED_SECONDS:
            which = "every worker" if paused == len(workers) else "the workers with tiles left"
            raise OSError(f"Dask has paused {which} for lack of memory. Give them more")
        self._looked_at = time.monotonic()


def _collect(futures: Iterable[Any], ended: queue.SimpleQueue[Any]) -> None:
    """In a thread: a result whose worker is lost takes until the driver has found another."""
    try:
        for future in futures:
            ended.put((future, future.result()))
    except BaseException as error:
        ended.put(error)


def run_on_cluster(
    worker: TileWorker, tiles: Sequence[Tile], client: Any, done: OnDone, watch: Watch
) -> None:
    from distributed import KilledWorker, as_completed

    def on_event(event: tuple[float, Any]) -> None:
        details = event[1] if isinstance(event[1], dict) else {}
        if details.get("action") == "remove-worker" and details.get("processing-tasks"):
            watch.note_failure(f"worker {details['worker']} was lost; its tiles went to the others")

    run = uuid.uuid4().hex
    # A task, not scattered data: the scheduler can make it again when the worker holding it dies.
    packed = zlib.compress(pickle.dumps(worker), 1)
    shared = client.submit(_unpack, packed, key=f"plan-{run}")
    keys = [f"tile-{run}-{rank}" for rank in range(len(tiles))]
    futures = {
        client.submit(_compute, shared, tile, key=key, priority=-rank, retries=_RETRIES): tile
        for rank, (key, tile) in enumerate(zip(keys, tiles))
    }
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_collect, args=(as_completed(futures), ended), daemon=True).start()
    client.subscribe_topic("all", on_event)
    try:
        while futures:
            with suppress(queue.Empty):
                outcome = ended.get(timeout=_LOOK_SECONDS)
                if isinstance(outcome, BaseException):
                    raise outcome
                # Dask would compute a future that we still held again, if its worker were lost.
                done(futures.pop(outcome[0]), outcome[1])
            if futures:
                watch.look(client)
    except KilledWorker:
        raise OSError(
            "workers keep dying on one tile. Give them more memory, or a longer walltime"
        ) from None
    except CancelledError:
        raise ConnectionError("the Dask scheduler was lost") from None
    finally:
        if client.status == "running":
            client.unsubscribe_topic("all")
            client.cancel(list(futures))
