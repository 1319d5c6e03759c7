"""Threads, other engines, and the progress bar."""

import multiprocessing
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from integrals import decay, decay_wave
from verdicts import assert_right, failed_quad

import levinpy as lp

K = np.geomspace(0.1, 1e5, 101)


def assert_engine_works(workers):
    assert_right(lp.quad(decay, lp.expi(scale=K), 0, 2, workers=workers), decay_wave(K, 0, 2), rtol=1e-10)
    result = lp.quad(1, lp.besselj([[0], [2.5]], scale=K[:3]), 0, np.inf, workers=workers)
    assert_right(result, [1 / K[:3]] * 2, rtol=1e-10)
    b = np.arange(10.0)
    assert_right(lp.quad(lp.tabulated(b, b), None, 0, b, workers=workers), b**2 / 2)


@pytest.mark.parametrize("workers", [1, 2, np.int64(3), -1, map])
def test_the_result_does_not_depend_on_the_workers(workers):
    assert_engine_works(workers)


def test_a_thread_pool():
    with ThreadPoolExecutor(2) as pool:
        assert_engine_works(pool.map)


def test_a_process_pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_engine_works(pool.map)


def test_a_dask_cluster():
    from distributed import Client, LocalCluster

    # Even without a dashboard the scheduler serves HTTP, so that needs an address on loopback too.
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    size = {"n_workers": 2, "threads_per_worker": 1, "processes": False}
    with LocalCluster(**loopback, **size, scheduler_kwargs={"dashboard": False}) as cluster, Client(cluster) as client:
        assert_engine_works(client.map)


def test_an_integer_runs_that_many_threads_at_once():
    meeting, threads = threading.Barrier(2, timeout=30), set()

    def f(x):
        if threading.get_ident() not in threads:
            threads.add(threading.get_ident())
            meeting.wait()
        return decay(x)

    before = threading.active_count()
    lp.quad(f, lp.cos(scale=K), 0, 1, workers=2)
    assert len(threads) == 2
    assert threading.active_count() <= before


def test_an_engine_gets_chunks_and_not_single_integrals():
    counts = []

    def engine(function, chunks):
        counts.append(len(chunks))
        return map(function, chunks)

    lp.quad(decay, lp.cos(scale=np.arange(20_000)), 0, 1, workers=engine)
    assert 1 < sum(counts) < 2000


@pytest.mark.parametrize(
    "engine",
    [lambda function, chunks: map(function, chunks[1:]), lambda function, chunks: map(function, chunks[::-1])],
    ids=["too few results", "out of order"],
)
def test_an_engine_that_is_unlike_map_is_refused(engine):
    with pytest.raises(ValueError, match="workers must act like map"):
        lp.quad(decay, lp.cos(scale=[1, 2, 3, 4]), 0, 1, workers=engine)


def test_workers_on_a_single_integral():
    assert_right(lp.quad(decay, lp.expi(), 0, 1, workers=2), decay_wave(1, 0, 1))


def test_failures_in_several_threads_give_one_warning():
    powers = np.tile([-2.0, 1.0], 10)
    result = failed_quad(lambda x, power: x**power, None, 0, 1, args=powers, workers=2)
    assert np.array_equal(result.success, powers > 0)


@pytest.mark.parametrize("error", [KeyError, KeyboardInterrupt])
def test_an_exception_in_a_thread_reaches_the_caller(error):
    def f(x):
        raise error("my own")

    with pytest.raises(error, match="my own"):
        lp.quad(f, lp.cos(scale=K), 0, 1, workers=2)


@pytest.mark.parametrize("workers", [1, 2, map])
def test_progress_shows_a_bar_that_fills(workers, capsys):
    result = lp.quad(decay, lp.expi(scale=K), 0, 2, workers=workers, progress=True)
    assert_right(result, decay_wave(K, 0, 2), rtol=1e-10)
    assert "101/101" in capsys.readouterr().err


def test_nothing_is_printed_without_progress(capfd):
    failed_quad(1, lp.cos(scale=K), 0, np.inf, workers=2)
    assert tuple(capfd.readouterr()) == ("", "")


def test_progress_without_tqdm_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    with pytest.raises(ImportError, match="pip install tqdm"):
        lp.quad(decay, lp.cos(scale=K), 0, 1, progress=True)
