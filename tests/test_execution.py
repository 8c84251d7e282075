import io
import sys
import threading
import time

import numpy as np
import pytest

from mvalib import InputError, execution
from mvalib._execution import task_map, thread_count, thread_map


def test_settings_nest_and_are_restored(monkeypatch):
    monkeypatch.setenv("MVALIB_THREADS", "5")
    with execution(threads=np.int64(3)):
        with execution(progress=True):
            assert thread_count() == 3
        with pytest.raises(KeyError), execution(threads=2):
            raise KeyError
        assert thread_count() == 3
    assert thread_count() == 5


@pytest.mark.parametrize("options", [{"threads": 0}, {"threads": 1.5}, {"threads": True}, {"client": "host"}])
def test_bad_settings(options):
    with pytest.raises(InputError, match=next(iter(options))), execution(**options):
        pass


@pytest.mark.parametrize("text", ["0", "two", "-1"])
def test_a_bad_environment_variable_is_named(monkeypatch, text):
    monkeypatch.setenv("MVALIB_THREADS", text)
    with pytest.raises(InputError, match="MVALIB_THREADS"):
        thread_count()


def test_tasks_run_side_by_side_with_one_thread_each_and_keep_their_order():
    together = threading.Barrier(3, timeout=60)

    def task(item, step):
        together.wait()
        return item * step, thread_count()

    with execution(threads=3):
        assert task_map(task, range(6), 10) == [(10 * item, 1) for item in range(6)]
        assert thread_map(lambda _: thread_count(), [0]) == [3]  # a lone task may use them all
        assert thread_map(abs, []) == []


@pytest.mark.parametrize("error", [InputError, KeyboardInterrupt])
def test_an_error_stops_the_tasks_that_have_not_started(error):
    started = []

    def task(item):
        started.append(item)
        if item == 0:
            raise error
        time.sleep(0.02)

    before = threading.active_count()
    with execution(threads=2), pytest.raises(error):
        thread_map(task, range(2000))
    assert len(started) < 2000 and threading.active_count() <= before


@pytest.mark.parametrize(("asked", "terminal"), [(True, True), (True, False), (False, True)])
def test_a_bar_appears_only_if_asked_for_and_on_a_terminal(monkeypatch, asked, terminal):
    class Stream(io.StringIO):
        def isatty(self):
            return terminal

    monkeypatch.setattr(sys, "stderr", Stream())
    with execution(progress=asked):
        thread_map(abs, range(3), "shots")
    assert ("shots" in sys.stderr.getvalue()) == (asked and terminal)
