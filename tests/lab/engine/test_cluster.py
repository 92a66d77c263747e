# SPDX-License-Identifier: GPL-3.0-or-later
import pkgutil
import socket
import subprocess
import sys
import threading

import pytest

from gnuradio.blockspread import error_rates
from gnuradio.blockspread.lab.engine import cluster
from gnuradio.blockspread.lab.engine.bench import Bench
from gnuradio.blockspread.lab.engine.trial import Stop
from gnuradio.blockspread.lab.engine.workers import Job

from support.dask_cluster import LoopbackCluster
from support.toy_trials import Faulty, Independent, KillsOnce

TRIALS = [Independent(rate, seconds=0.04) for rate in (0.1, 1e-3, 0)]
STOP = Stop(max_count=400_000)


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with LoopbackCluster(tmp_path_factory.mktemp("dask")) as dask:
        dask.start_scheduler()
        dask.workers = [dask.start_worker(), dask.start_worker()]
        from distributed import Client

        with Client(dask.address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield dask


def test_two_workers_count_as_one_process_does_even_if_one_is_killed(dask, tmp_path):
    expected = Bench(3, workers=1).measure(TRIALS, STOP)
    with Bench(3, scheduler=dask.address) as bench:
        assert bench.measure(TRIALS, STOP) == expected
        marker = tmp_path / "victim"
        assert bench.measure([KillsOnce(trial, str(marker)) for trial in TRIALS], STOP) == expected
        [victim] = (worker for worker in dask.workers if str(worker.pid) == str(marker.readlink()))
        assert victim.wait() == -9
        with pytest.raises(ValueError, match="no such channel"):
            bench.measure([Faulty("raises")], STOP)


def test_a_real_link_counts_the_same_on_the_cluster(dask):
    settings = {"snr": [0, 8], "users": 4, "errors": 50}
    remote = error_rates(**settings, scheduler=dask.address)
    assert remote.rows == error_rates(**settings, workers=1).rows


def test_a_scheme_that_a_script_defines_runs_on_the_cluster(dask, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sys\n"
        "from gnuradio import blockspread as bs\n"
        "class Reversed(bs.Cibs):\n"
        "    def spread_blocks(self, blocks, user, chips):\n"
        "        super().spread_blocks(blocks, self.users - 1 - user, chips)\n"
        "    def copies(self):\n"
        "        return [bs.Copies(self.codes[::-1], self.samples_per_block)]\n"
        "settings = dict(scheme=Reversed(4, 16, 2), snr=[0, 8], errors=50)\n"
        "remote = bs.error_rates(**settings, scheduler=sys.argv[1]).rows\n"
        "assert remote == bs.error_rates(**settings, workers=1).rows\n"
        "print(min(row['errors'] for row in remote))\n"
    )
    assert int(subprocess.check_output([sys.executable, script, dask.address])) >= 50


def test_workers_of_another_version_are_refused(dask, monkeypatch):
    monkeypatch.setattr(cluster.identity, "source_digest", _Other(cluster.identity.source_digest))
    with pytest.raises(RuntimeError, match="worker at tcp://127.0.0.1.* another version"):
        Bench(scheduler=dask.address)


def test_a_worker_that_joins_later_checks_its_version():
    assert "another version" in str(cluster._run(Job(TRIALS[0], 0, range(1)), "other"))


class _Other:
    """Answers differently here, and is the real function when it reaches a worker."""

    def __init__(self, function):
        self._where = f"{function.__module__}:{function.__name__}"

    def __call__(self):
        return "other"

    def __reduce__(self):

        return pkgutil.resolve_name, (self._where,)


def test_a_scheduler_without_workers_and_then_one_that_dies(tmp_path, monkeypatch):
    with LoopbackCluster(tmp_path) as dask:
        dask.start_scheduler()
        monkeypatch.setattr(cluster, "PATIENCE", 2)
        with pytest.raises(RuntimeError, match="no workers; start some: dask worker tcp"):
            Bench(scheduler=dask.address)
        monkeypatch.setattr(cluster.Cluster, "_await_workers", cluster.Cluster._count_threads)
        with Bench(scheduler=dask.address) as bench:
            threading.Timer(0.3, dask.scheduler.kill).start()
            with pytest.raises(ConnectionError, match="lost the Dask scheduler"):
                bench.measure(TRIALS, STOP)


def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE", 0.3)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        with pytest.raises(ConnectionError, match="no Dask scheduler answered"):
            Bench(scheduler=f"tcp://127.0.0.1:{held.getsockname()[1]}")


def test_dask_is_optional(dask, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(RuntimeError, match="pip install distributed"):
        Bench(scheduler=dask.address)
