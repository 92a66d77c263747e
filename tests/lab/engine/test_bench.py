# SPDX-License-Identifier: GPL-3.0-or-later
import signal
import subprocess
import sys
import time
import tracemalloc

import numpy as np
import pytest

from gnuradio.blockspread.lab.engine.bench import Bench
from gnuradio.blockspread.lab.engine.points import Point, most_useful
from gnuradio.blockspread.lab.engine.tally import Tally
from gnuradio.blockspread.lab.engine.trial import Stop
from gnuradio.blockspread.lab.engine.workers import Job, ThisProcess

from support.commands import ROOT, call
from support.toy_trials import BlasThreads, Faulty, Independent, KillsOnce

TRIALS = [Independent(rate, seconds=0.01) for rate in (0.1, 1e-3, 0)]
STOP = Stop(max_count=400_000)


@pytest.fixture(scope="module")
def pool():
    with Bench(3, workers=3) as bench:
        yield bench


@pytest.fixture(scope="module")
def expected():
    return Bench(3, workers=1).measure(TRIALS, STOP)


def test_a_point_ends_at_the_first_batch_with_errors_enough_or_at_the_cap(expected):
    seeds = np.random.SeedSequence(3).spawn(40)
    errors = np.cumsum([np.random.default_rng(s).binomial(100, 1e-3, 100).sum() for s in seeds])
    last = np.argmax(errors >= 200)
    assert (expected[1].errors, expected[1].count) == (errors[last], (last + 1) * 10_000)
    assert (expected[2].errors, expected[2].count) == (0, 400_000)


def test_counts_depend_on_the_seed_and_not_on_workers_or_company(pool, expected):
    assert pool.measure(TRIALS, STOP) == expected
    assert pool.measure(TRIALS[1:2], STOP) == expected[1:2]
    assert Bench(4, workers=1).measure(TRIALS[:1], STOP) != expected[:1]


def test_workers_killed_in_a_batch_or_at_rest_change_nothing(pool, expected, tmp_path):
    marker = tmp_path / "victim"
    assert pool.measure([KillsOnce(trial, str(marker)) for trial in TRIALS], STOP) == expected
    assert marker.is_symlink()
    victims = [each.popen for each in pool._workers._jobs]
    for victim in victims:
        victim.kill()
    assert {victim.wait() for victim in victims} == {-signal.SIGKILL}
    assert pool.measure(TRIALS, STOP) == expected


@pytest.mark.parametrize(("how", "message"), [("raises", "no such channel"), ("nan", "finite")])
def test_a_trial_that_fails_is_reported_and_the_bench_goes_on(pool, expected, how, message):
    with pytest.raises(ValueError, match=message):
        pool.measure([Faulty(how)], STOP)
    assert pool.measure(TRIALS, STOP) == expected


def test_a_batch_that_kills_its_workers_is_given_up():
    with Bench(workers=2) as bench, pytest.raises(RuntimeError, match="3 workers died.*-9"):
        bench.measure([Faulty("dies")], STOP)


def test_workers_have_one_blas_thread(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    with Bench(workers=2) as bench:
        assert bench.measure([BlasThreads()], Stop(max_count=1))[0].value == 1


def test_a_script_needs_no_guard_and_a_kill_leaves_no_workers(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"import sys; sys.path.append({str(ROOT / 'tests')!r})\n"
        "from gnuradio.blockspread.lab.engine.bench import Bench, Stop\n"
        "from support.toy_trials import Faulty\n"
        "print('once', file=sys.stderr)\n"
        "Bench(workers=2).measure([Faulty('hangs')], Stop())\n"
    )
    with subprocess.Popen([sys.executable, script], stderr=subprocess.PIPE, text=True) as parent:
        lines = [parent.stderr.readline() for _ in range(3)]
        parent.kill()
        start = time.monotonic()
        # The workers share the pipe, so it ends only when they do.
        assert [*lines, parent.stderr.read()] == ["once\n", "hanging\n", "hanging\n", ""]
        assert time.monotonic() - start < 50


def test_a_slow_batch_lets_only_so_many_pass_it():
    point = Point(Independent(0), Stop(), Tally())
    while most_useful([point], slots=2) and point.submitted < 100:
        point.submitted += 1
    assert point.submitted == 8


@pytest.mark.parametrize("trial", [Independent(1e-3), Independent(0)])
def test_long_jobs_give_the_same_counts_with_few_messages_and_little_to_spare(trial, monkeypatch):
    stop, sizes, run = Stop(errors=5000, max_count=10**7), [], Job.run
    (expected,) = Bench(workers=1).measure([trial], stop)
    monkeypatch.setattr(ThisProcess, "job_seconds", 1000)
    monkeypatch.setattr(Job, "run", lambda job: sizes.append(len(job.batches)) or run(job))
    assert Bench(workers=1).measure([trial], stop) == [expected]
    assert len(sizes) < 30
    assert 400 < expected.count / 10_000 <= sum(sizes) <= 1.02 * expected.count / 10_000


def test_jobs_shrink_at_the_end_of_a_run_and_not_of_each_point(monkeypatch):
    jobs, sizes, run = [], [], Job.run

    def collect(_):
        job = jobs.pop(0)
        sizes.append(len(job.batches))
        return [(job, run(job)._replace(seconds=len(job.batches) / 32))]

    monkeypatch.setattr(ThisProcess, "submit", lambda _, job: jobs.append(job))
    monkeypatch.setattr(ThisProcess, "collect", collect)
    monkeypatch.setattr(ThisProcess, "slots", 4)
    monkeypatch.setattr(ThisProcess, "job_seconds", 1)
    Bench(workers=1).measure([Independent(0, 1, 1)] * 10, Stop(max_count=128))
    assert sum(sizes) == 1280
    assert max(sizes) == 32
    assert len(sizes) < 90
    assert max(sizes[-4:]) == 2


def test_a_job_of_slow_batches_stays_short():
    point = Point(Independent(0), Stop(), Tally())
    done = Job(point.trial, 0, range(100)).run()
    point.submitted = 100
    point.take(0, done._replace(seconds=25))
    assert point.next_batches(seconds=1) == range(100, 104)


def test_memory_is_flat_in_the_number_of_batches(tmp_path):
    def peak(batches):
        with Bench(workers=1, journal=tmp_path / f"{batches}") as bench:
            tracemalloc.start()
            bench.measure([Independent(0, 1, 1)], Stop(max_count=batches))
            used = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        return used

    assert peak(2000) < peak(200) + 20_000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": -1}, "seed is -1"),
        ({"workers": 0}, "workers is 0"),
        ({"workers": 2, "scheduler": ""}, "not both"),
        ({"scheduler": "127.0.0.1"}, "must be like tcp://"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        Bench(**options)


def test_the_module_imports_no_slow_library():
    code = "import sys, gnuradio.blockspread.cli; print(*sys.modules)"
    modules = set(call(sys.executable, "-c", code).stdout.split())
    assert "gnuradio.blockspread.lab.engine.bench" in modules
    assert not modules & {"matplotlib", "dask", "distributed", "scipy.stats"}
