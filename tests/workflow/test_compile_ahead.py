"""The process that compiles kernels beside a first run."""

import subprocess
import sys

import pytest

import mvalib
from mvalib import execution
from mvalib.workflow import _compile_ahead
from mvalib.workflow._compile_ahead import compiling_ahead, later_kernels


def test_the_listed_types_are_those_that_an_analysis_uses(test_data, tmp_path):
    mvalib.analyze(test_data / "field/east_texas.sgy", tmp_path)
    assert [kernel.__name__ for kernel, types in later_kernels() if types not in kernel.signatures] == []


def test_it_starts_only_if_a_kernel_is_missing_and_there_is_room_and_ends_with_the_block(monkeypatch):
    started, start = [], subprocess.Popen

    def idle(command, **options):
        started.append(start([sys.executable, "-c", "import time; time.sleep(600)"], **options))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", idle)
    for missing, threads, room in ((False, 2, True), (True, 1, True), (True, 2, False)):
        monkeypatch.setattr(_compile_ahead, "is_missing", lambda *_, missing=missing: missing)
        with execution(threads=threads), compiling_ahead(room):
            assert not started
    with pytest.raises(KeyboardInterrupt), execution(threads=2), compiling_ahead(True):
        raise KeyboardInterrupt
    assert started[0].returncode


def test_what_it_compiles_is_no_longer_missing(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    script = (
        "from mvalib.workflow._compile_ahead import is_missing, later_kernels\n"
        "kernel, types = later_kernels()[-1]\n"
        "print(is_missing(kernel, types))\n"
        "kernel.compile(types)"
    )
    said = [subprocess.check_output([sys.executable, "-c", script], text=True).strip() for _ in range(2)]
    assert said == ["True", "False"]
