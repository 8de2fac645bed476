"""Sharing work among the cores of this machine."""

import contextvars
import itertools
import math
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import PurePosixPath
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def _words(path: object) -> list[str]:
    with suppress(OSError), open(str(path), encoding="utf-8", errors="replace") as file:
        return file.read().split()
    return []


def _quotas() -> Iterator[list[str]]:
    """Processor time, and the period that it is granted in, for both versions of cgroups."""
    root = PurePosixPath("/sys/fs/cgroup")
    own = [word.removeprefix("0::/") for word in _words("/proc/self/cgroup") if word[:3] == "0::"]
    group = PurePosixPath(*own[:1])
    yield from (_words(root / each / "cpu.max") for each in (group, *group.parents))
    for name in ("cpu", "cpu,cpuacct", "cpuacct,cpu"):
        yield _words(root / name / "cpu.cfs_quota_us") + _words(root / name / "cpu.cfs_period_us")


def available_cores() -> int:
    """Within this process's affinity and its container's CPU quota."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    for quota in _quotas():
        if len(quota) == 2 and all(word.isdecimal() and int(word) for word in quota):
            cores = min(cores, math.ceil(int(quota[0]) / int(quota[1])))
    return cores


def as_they_end(
    action: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Iterator[tuple[Item, Result]]:
    """Each item with its result. They start in order, and none is taken before a thread is free.

    After a failure, those that have started are waited for. After an interrupt they are not.
    """
    pool, left = ThreadPoolExecutor(threads), iter(items)
    running: dict[Future[Result], Item] = {}
    try:
        while True:
            for item in itertools.islice(left, threads - len(running)):
                running[pool.submit(contextvars.copy_context().run, action, item)] = item
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    except Exception:
        pool.shutdown(cancel_futures=True)
        raise
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def meanwhile(action: Callable[[], None], threads: int) -> Iterator[None]:
    """Do `action` beside the block, or after it if there is one thread.

    It is waited for after a failure too, but not after an interrupt.
    """
    if threads < 2:
        yield
        return action()
    pool = ThreadPoolExecutor(1)
    running = pool.submit(contextvars.copy_context().run, action)
    pool.shutdown(wait=False)
    try:
        yield
    except Exception:
        wait([running])
        raise
    running.result()
