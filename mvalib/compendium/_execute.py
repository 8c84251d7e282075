"""Run notebooks side by side through papermill, each in its own process with this interpreter as kernel."""

import json
import logging
import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._execution import thread_count
from ._catalog import BATCH_VARIABLE, notebook_path

_log = logging.getLogger("mvalib")
_MOST_AT_ONCE = 4  # a notebook may take 2 GB


@dataclass(frozen=True)
class Job:
    """One notebook to run. It writes into ``folder``, which must not exist yet."""

    name: str
    folder: Path
    parameters: dict[str, Any]
    lock: bool

    @property
    def notebook(self) -> Path:
        return self.folder / f"{self.name}.ipynb"

    @property
    def log(self) -> Path:
        return self.folder.with_suffix(".log")


def kernel_environment(folder: Path) -> dict[str, str]:
    """An environment in which the kernel ``python3`` is this interpreter, whatever else is installed."""
    home = folder / "kernels" / "python3"
    home.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = {"argv": command, "display_name": "Python 3", "language": "python"}
    (home / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
    search = os.pathsep.join(filter(None, [str(folder), os.environ.get("JUPYTER_PATH")]))
    # One BLAS thread gives the same sums on every run, and does not spin while another notebook works.
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "JUPYTER_PATH": search}
    environment.pop("MPLBACKEND", None)
    return environment


def _start(job: Job, environment: dict[str, str]) -> subprocess.Popen[bytes]:
    job.folder.mkdir()
    settings = {"output": str(job.folder), "lock": job.lock, "overridden": sorted(job.parameters)}
    # With -P, a file in the working folder cannot stand in for a module.
    script = (
        "import json, sys, papermill; papermill.execute_notebook(*sys.argv[1:3], json.loads(sys.argv[3]), "
        "kernel_name='python3', progress_bar=False, request_save_on_cell_execute=False, start_timeout=300)"
    )
    # Papermill fills in its paths as templates, so braces are doubled.
    paths = [re.sub("([{}])", r"\1\1", str(path)) for path in (notebook_path(job.name), job.notebook)]
    with job.log.open("wb") as log:
        return subprocess.Popen(
            [sys.executable, "-P", "-c", script, *paths, json.dumps(job.parameters)],
            env={**environment, BATCH_VARIABLE: json.dumps(settings), "MVALIB_THREADS": str(thread_count())},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )


def _failure(job: Job) -> str:
    """Why a run stopped: the exception that a cell raised, or else papermill's last line."""
    try:
        for cell in json.loads(job.notebook.read_text(encoding="utf-8"))["cells"]:
            for output in cell.get("outputs", ()):
                if output["output_type"] == "error":
                    return f"{output['ename']}: {output['evalue']}"
    except (OSError, ValueError):
        pass
    lines = job.log.read_text(encoding="utf-8", errors="replace").strip().splitlines()
    return re.sub(r"\x1b\[[0-9;]*m", "", lines[-1]) if lines else "the process was ended"


def run_all(jobs: list[Job], scratch: Path, done: Callable[[Job, str | None], None]) -> None:
    """Run the jobs, calling ``done(job, failure)`` as each ends. ``failure`` is None after a whole run."""
    environment = kernel_environment(scratch / ".jupyter")
    waiting = list(jobs)
    running: dict[subprocess.Popen[bytes], tuple[Job, float]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < min(thread_count(), _MOST_AT_ONCE):
                job = waiting.pop(0)
                _log.info("Running %s", job.name)
                running[_start(job, environment)] = job, time.monotonic()
            time.sleep(0.1)
            for process in [process for process in running if process.poll() is not None]:
                job, started = running.pop(process)
                _log.info("%s ended after %.0f s", job.name, time.monotonic() - started)
                done(job, _failure(job) if process.returncode else None)
    finally:
        for process in running:
            process.send_signal(signal.SIGTERM)  # papermill then shuts its kernel down
        for process in running:
            try:
                process.wait(timeout=10)
            except subprocess.TimeoutExpired:
                process.kill()
