"""OpenQuake in one long-lived process, with its answers kept by the content of each job."""

import hashlib
import json
import os
import subprocess
import tempfile
from functools import cached_property
from pathlib import Path
from typing import Any

Files = dict[str, str]  # the text of each, by its path from the job's folder
Answer = dict[str, Any]  # see engine_process.py
CACHE = Path.home() / ".cache" / "hazardcube" / "engine-answers"


def write_files(files: Files, folder: Path) -> Path:
    """Returns the job.ini."""
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "job.ini"


class Engine:
    def __init__(self, venv: Path, cache: Path = CACHE) -> None:
        self.python = venv.absolute() / "bin" / "python"
        [installed] = venv.glob("lib/*/site-packages/openquake_engine-*.dist-info")
        self.cache = cache / installed.stem
        self.cache.mkdir(parents=True, exist_ok=True)

    @cached_property
    def _process(self) -> "subprocess.Popen[str]":
        """It ends when its input closes, with this process."""
        home = self.cache / "home"
        (home / "oqdata").mkdir(parents=True, exist_ok=True)
        # CI=true stops the engine from looking for updates over the network.
        environment = os.environ | {"CI": "true", "OQ_DISTRIBUTE": "no", "HOME": str(home)}
        with (self.cache / "engine.log").open("w") as log:
            return subprocess.Popen(
                [self.python, "-P", Path(__file__).with_name("engine_process.py")],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                env=environment | {"OMP_NUM_THREADS": "1", "PYTHONHASHSEED": "0"},
            )

    def _ask(self, job: Path) -> str:
        print(job, file=self._process.stdin, flush=True)
        if not (line := self._process.stdout.readline()):
            raise SystemExit(f"The engine stopped. See {self.cache / 'engine.log'}.")
        return line

    def answer(self, files: Files) -> Answer:
        digest = hashlib.sha256(json.dumps(files, sort_keys=True).encode()).hexdigest()
        kept = self.cache / f"{digest[:24]}.json"
        if not kept.exists():
            with tempfile.TemporaryDirectory() as scratch:
                line = self._ask(write_files(files, Path(scratch)))
            kept.with_suffix(".part").write_text(line)
            kept.with_suffix(".part").replace(kept)
        return json.loads(kept.read_text())
