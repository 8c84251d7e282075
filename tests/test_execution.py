import io
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl

from mvalib import InputError, execution
from mvalib._blas import single_threaded_blas
from mvalib._execution import beside, task_map, thread_count, thread_map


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
    together = threading.Barrier(3, timeout=900)

    def task(item, step):
        together.wait()
        return item * step, thread_count()

    with execution(threads=3):
        assert task_map(task, range(6), 10) == [(10 * item, 1) for item in range(6)]
        assert thread_map(lambda _: thread_count(), [0]) == [3]  # a lone task may use them all
        assert thread_map(abs, []) == []


@pytest.mark.parametrize("error", [InputError, KeyboardInterrupt])
def test_an_error_stops_the_tasks_that_have_not_started(error, monkeypatch):
    started, cancelled = [], threading.Event()

    class Pool(ThreadPoolExecutor):
        def shutdown(self, **options):
            super().shutdown(wait=False, **options)
            cancelled.set()
            super().shutdown(**options)

    def task(item):
        started.append(threading.current_thread())
        if item == 0:
            raise error
        cancelled.wait()

    monkeypatch.setattr("mvalib._execution.ThreadPoolExecutor", Pool)
    with execution(threads=2), pytest.raises(error):
        thread_map(task, range(200))
    # The one that failed, and at most one more on each thread.
    assert len(started) <= 3 and not any(thread.is_alive() for thread in started)


def blas_threads(_=None):
    return {item["num_threads"] for item in threadpoolctl.threadpool_info() if item["user_api"] == "blas"}


@pytest.mark.skipif(not blas_threads(), reason="this numpy's BLAS has no threads that can be set")
def test_blas_has_one_thread_under_mvalibs_and_the_users_setting_afterwards():
    with threadpoolctl.threadpool_limits(3, "blas"), execution(threads=2):
        assert thread_map(blas_threads, range(4)) == [{1}] * 4
        with pytest.raises(ZeroDivisionError):
            thread_map(lambda item: 1 / item, range(4))
        assert blas_threads() == {3}
        first, second = single_threaded_blas(), single_threaded_blas()
        first.__enter__(), second.__enter__()  # as two of the user's threads may overlap
        first.__exit__(None, None, None)
        assert blas_threads() == {1}
        second.__exit__(None, None, None)
        assert blas_threads() == {3}


@pytest.mark.parametrize(("asked", "terminal"), [(True, True), (True, False), (False, True)])
def test_a_bar_appears_only_if_asked_for_and_on_a_terminal(monkeypatch, asked, terminal):
    class Stream(io.StringIO):
        def isatty(self):
            return terminal

    monkeypatch.setattr(sys, "stderr", Stream())
    with execution(progress=asked):
        thread_map(abs, range(3), "shots")
    assert ("shots" in sys.stderr.getvalue()) == (asked and terminal)


@pytest.mark.parametrize(("threads", "room", "apart"), [(2, True, True), (1, True, False), (2, False, False)])
def test_a_job_runs_beside_a_block_only_with_a_thread_and_memory_to_spare(threads, room, apart):
    with execution(threads=threads), beside(lambda: (threading.get_ident(), thread_count()), room) as result:
        thread, count = result()
    assert (thread != threading.get_ident(), count) == (apart, threads)
    with execution(threads=threads), pytest.raises(ZeroDivisionError), beside(lambda: 1 / 0, room) as result:
        result()
