import os
import signal
import socket
import time
from contextlib import closing, suppress
from types import SimpleNamespace

import pytest
import soundfile
from distributed import LocalCluster
from numpy.testing import assert_array_equal

from earmark.archive.catalogue import Catalogue
from earmark.archive.feature_sets import STYLE
from earmark.archive.ingest import Ingester
from earmark.dsp.hop import RATE
from earmark.errors import EarmarkError
from earmark.runtime import pool, workers
from earmark.runtime.workers import CRASHED, Failure, open_workers
from testbed.rig import posix_only
from testbed.tunes import lullaby


def inverse(number):
    if number == 3:
        os._exit(1)
    return 1 / number


def test_a_task_that_raises_or_crashes_takes_no_other_with_it():
    with open_workers(2) as local:
        results = sorted(local.run(inverse, range(6)))
    assert [result for _, result in results] == [
        Failure("ZeroDivisionError: division by zero"),
        *(1, 1 / 2, CRASHED, 1 / 4, 1 / 5),
    ]


def added(folder, tapes, progress=lambda *_: None, **where):
    with Catalogue(folder, create=True) as catalogue, open_workers(**where) as hired:
        adder = Ingester(catalogue, hired, progress)
        adder.add([tapes], sets=[STYLE])
        assert adder.tally.failures == []
        return catalogue.pieces(), list(catalogue.features(STYLE))


def test_a_cluster_that_loses_a_worker_gives_what_local_processes_do(tmp_path):
    for seed in range(10):
        soundfile.write(tmp_path / f"{seed}.wav", lullaby(seed, 10), RATE)
    killed = []

    def kill_a_busy_worker(doing, done, _):
        if (doing, done) == ("Listening", 1):
            busy = max(cluster.scheduler.workers.values(), key=lambda each: len(each.processing))
            killed.append(len(busy.processing))
            cluster.workers[busy.name].process.process.kill()

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, **options)
    try:
        address = cluster.scheduler_address
        pieces, rows = added(tmp_path / "far", tmp_path, kill_a_busy_worker, scheduler=address)
    finally:
        with suppress(TimeoutError):  # on a busy machine, the restarted worker is slow to stop
            cluster.close()
    local_pieces, local_rows = added(tmp_path / "near", tmp_path, jobs=1)
    assert killed[0] > 0
    assert (len(pieces), pieces) == (10, local_pieces)
    assert_array_equal(rows, local_rows)


def test_a_scheduler_that_does_not_answer_gets_one_line(monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(EarmarkError, match="no Dask scheduler answers"):
            open_workers(scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def until_stopped(number):
    pool.report(os.getpid())
    while not pool.stop_requested():
        time.sleep(0.01)
    return number


@posix_only
def test_a_task_reports_outlasts_signals_and_is_asked_to_stop():
    reports = []

    def interrupt(number, worker):
        for each in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            os.kill(worker, each)
        reports.append(number)

    with closing(pool.ProcessPool(1)) as workers:
        results = list(workers.run(until_stopped, [1, 2], interrupt, lambda: bool(reports)))
    assert (reports, results) == ([1], [(1, 1)])


def test_windows_gets_no_more_workers_than_it_can_wait_for(monkeypatch):
    monkeypatch.setattr(pool, "sys", SimpleNamespace(platform="win32"))
    assert pool.ProcessPool(128).size == 61
