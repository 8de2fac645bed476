"""SLURM and PBS: a driver job that holds the Dask scheduler, and the worker jobs that it keeps."""

import hashlib
import math
import re
import shlex
import shutil
import socket
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import dask
from dask_jobqueue import PBSCluster, SLURMCluster
from distributed import Client
from distributed.utils import get_ip_interface

from hazardcube.cluster.connect import MOST_THREADS, NO_PAGES, WORKER_SETTINGS
from hazardcube.cluster.keeper import Keeper
from hazardcube.cluster.keys import fresh_keys, key_files, security_in
from hazardcube.cluster.profile import Allocation, read_profile
from hazardcube.cluster.queues import QUEUES, QueueError
from hazardcube.pipeline.files.folder import Folder
from hazardcube.pipeline.problems import InputError
from hazardcube.pipeline.running.status import Status, read_status, refuse_if_running

_CLUSTERS: dict[str, Any] = {"slurm": SLURMCluster, "pbs": PBSCluster}
# Workers end at their walltime, which is no fault of the tile that they were at.
_DASK_SETTINGS = {"distributed.scheduler.allowed-failures": 20}
# A profile's directive that matches the pattern takes the place of our line that holds the text.
_REPLACED = {"--mem=": r"--mem(-per-[cg]pu)?[= ]", "select=": r"-l.*\b(select|nodes)="}


def _in_hours(walltime: str) -> str:
    """PBS knows no days."""
    days, _, clock = walltime.rpartition("-")
    hours, _, rest = clock.partition(":")
    return f"{24 * int(days or 0) + int(hours):02}:{rest}"


class BatchSystem:
    def __init__(self, profile_path: Path, out: Folder) -> None:
        self.profile_path, self.profile, self.out = profile_path, read_profile(profile_path), out
        self.cluster_class = _CLUSTERS[self.profile.scheduler]
        self.queue = QUEUES[self.profile.scheduler]
        # Scripts, logs and keys need a file system, even when the results go to an object store.
        label = hashlib.sha256(out.url.encode()).hexdigest()[:8]
        self.files = Path(out.url) / "cluster" if out.is_local else Path.cwd() / f"cluster-{label}"
        if re.search(r'["\\\n\r]', str(self.files)):
            raise InputError(
                f"{out}: a batch directive cannot hold a path with a double quote, a backslash or "
                "a line break. Choose another --out."
            )

    def _job_class(self) -> Any:
        paths = [str(path) for path in key_files(self.files)]

        class QuotingJob(self.cluster_class.job_cls):  # type: ignore[name-defined]
            def job_script(self) -> str:
                script: str = super().job_script()
                for path in paths:  # dask-jobqueue leaves these unquoted
                    script = script.replace(path, shlex.quote(path))
                return script

        return QuotingJob

    def _options(self, role: str, allocation: Allocation, cores: int) -> dict[str, Any]:
        if self.profile.scheduler == "slurm":
            log = [f'--output="{str(self.files).replace("%", "%%")}/{role}-%j.log"']
        else:
            log = ["-j oe", f'-o "{self.files}/"', "-V"]
        given = " ".join(allocation.directives)
        replaced = [ours for ours, theirs in _REPLACED.items() if re.search(theirs, given)]
        return {
            "job_name": f"{self.profile.name}-{role}",
            "queue": allocation.queue,
            "account": self.profile.account,
            "cores": cores,
            "processes": next(
                n for n in range(math.ceil(cores / MOST_THREADS), cores + 1) if cores % n == 0
            ),
            "memory": allocation.memory,
            "walltime": _in_hours(allocation.walltime),
            "job_directives_skip": [*replaced, *allocation.omit],
            "job_extra_directives": [*log, *allocation.directives],
        }

    def _worker_options(self) -> dict[str, Any]:
        exports = ["export OPENBLAS_NUM_THREADS=1"] + [
            f"export DASK_{key.upper().replace('.', '__')}={value}"
            for key, value in WORKER_SETTINGS.items()
        ]
        return self._options("worker", self.profile.workers, self.profile.workers.cores) | {
            "python": shlex.quote(sys.executable),
            "interface": self.profile.interface,
            "protocol": "tls://" if self.profile.tls else "tcp://",
            "security": security_in(self.files) if self.profile.tls else None,
            "job_script_prologue": [*self.profile.prologue, *exports],
            "worker_extra_args": [
                "--no-dashboard",
                "--dashboard-address",
                NO_PAGES["dashboard_address"],
            ],
            "death_timeout": 60,
        }

    def worker_script(self, name: str = "NAME", scheduler: str | None = None) -> str:
        options = self._worker_options()
        scheduler = scheduler or f"{options['protocol']}DRIVER:PORT"
        return self._job_class()(scheduler, name=name, **options).job_script()

    def driver_script(self, arguments: list[str]) -> str:
        """`arguments` are those of `hazardcube run`, but for --out and --cluster."""
        header = self._job_class()(**self._options("driver", self.profile.driver, 1)).job_header
        command = [sys.executable, "-m", "hazardcube.workflows.cli", "run", *arguments]
        command += [f"--out={self.out.url}", f"--cluster={self.files / 'profile.toml'}"]
        lines = ["#!/usr/bin/env bash", header, "", *self.profile.prologue]
        lines += [f"cd {shlex.quote(str(Path.cwd()))} || exit", f"exec {shlex.join(command)}", ""]
        return "\n".join(lines)

    def _submit_command(self) -> str:
        command = self.queue.submit_command
        if not shutil.which(command):
            raise InputError(f"{self.profile_path}: `{command}` is not on this machine's PATH.")
        return command

    def submit(self, arguments: list[str]) -> str:
        """Queue the driver; return its job's id."""
        command, script = self._submit_command(), self.files / "driver.sh"
        self.out.make()
        refuse_if_running(self.out)
        self.files.mkdir(parents=True, exist_ok=True)
        (self.files / "profile.toml").write_bytes(self.profile_path.read_bytes())
        script.write_text(self.driver_script(arguments), encoding="utf-8")
        before = read_status(self.out)
        try:
            job = self.queue.submit(script)
        except QueueError as error:
            raise InputError(f"{self.profile_path}: {command} refused: {error}") from None
        if read_status(self.out) == before:  # else the driver has started already
            status = Status("submitted", before.fingerprint if before else "", batch_job=job)
            status.batch_system, status.logs = self.profile.scheduler, str(self.files)
            status.write(self.out)
        return job

    def _check_interface(self) -> None:
        """Only the driver can: a login node may have other networks."""
        try:
            if self.profile.interface:
                get_ip_interface(self.profile.interface)
        except ValueError as error:
            raise InputError(
                f"{self.profile_path}: interface: on {socket.gethostname()}, {error}. Name one "
                "that the nodes have, or leave the key out."
            ) from None

    @contextmanager
    def workers(self) -> Iterator[Any]:
        """A client of worker jobs, which `tend` replaces as they end. They are cancelled after."""
        self._submit_command()
        self._check_interface()
        self.files.mkdir(parents=True, exist_ok=True)
        options, jobs = self._worker_options(), self.profile.workers.jobs
        with (
            fresh_keys(self.files) if self.profile.tls else nullcontext(),
            dask.config.set(_DASK_SETTINGS),
            self.cluster_class(
                job_cls=self._job_class(), scheduler_options=dict(NO_PAGES), **options
            ) as cluster,
            Client(cluster) as client,
        ):
            script = partial(self.worker_script, scheduler=cluster.scheduler_address)
            self._keeper = Keeper(self.queue, jobs, script, self.files)
            try:
                if refusal := self._keeper.start():
                    raise InputError(f"{self.profile_path}: a worker job was refused: {refusal}")
                yield client
            finally:
                self._keeper.stop()

    def tend(self, workers: Collection[str], note_failure: Callable[[str], None]) -> str:
        return self._keeper.tend(workers, note_failure)
