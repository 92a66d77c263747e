# SPDX-License-Identifier: GPL-3.0-or-later
"""Workers of a Dask distributed cluster."""

import ctypes
import functools
import importlib
import logging
import platform
import queue
import re
import time
from concurrent.futures import CancelledError
from typing import Any

from . import identity
from .workers import Done, Job

PATIENCE = 10.0
"""Seconds to wait at the start for the scheduler, and then for a first worker."""

_JOBS_A_THREAD = 3
"""Those that wait at a worker hide the round trip through the scheduler."""

_log = logging.getLogger(__name__)


class Cluster:
    """Dask itself reruns the jobs of a worker that dies."""

    job_seconds = 2.0
    """Client, scheduler and worker together spend about 10 ms on each job, however short."""

    def __init__(self, address: str) -> None:
        match = re.fullmatch(r"((tcp|tls)://)?([\w.-]+|\[[\w:]+\]):([0-9]{1,5})", address)
        if not match or not 0 < int(match[4]) < 2**16:
            raise ValueError(f"scheduler is {address!r}; it must be like tcp://HOST:8786")
        try:
            distributed = importlib.import_module("distributed")
        except ImportError:
            raise RuntimeError(
                "a scheduler needs Dask, which is not installed: pip install distributed, "
                "in the version that the cluster has"
            ) from None

        self._address = address
        self._jobs: dict[Any, Job] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        try:
            self._client = distributed.Client(address, timeout=PATIENCE, set_as_default=False)
        except (OSError, TimeoutError):
            raise ConnectionError(
                f"no Dask scheduler answered at {address} within {PATIENCE:g} s"
            ) from None
        try:
            self._await_workers()
            self._check_workers()
        except BaseException:
            self.close()
            raise

    @property
    def slots(self) -> int:
        return _JOBS_A_THREAD * max(self._threads, 1)

    def submit(self, job: Job) -> None:
        self._check_connection()
        future = self._client.submit(_run, job, identity.source_digest(), pure=False)
        self._jobs[future] = job
        future.add_done_callback(self._ended.put)

    def collect(self) -> list[tuple[Job, Done]]:
        if time.monotonic() > self._counted + 2:
            had_workers = self._threads
            if not self._count_threads() and had_workers:
                _log.warning("%s has no workers left; waiting for one", self._address)
        try:
            futures = [self._ended.get(timeout=1)]
        except queue.Empty:
            return []
        while not self._ended.empty():
            futures.append(self._ended.get())
        return [(self._jobs.pop(future), self._outcome(future)) for future in futures]

    def close(self) -> None:
        self._client.close(timeout=2)

    def _outcome(self, future: Any) -> Done:
        try:
            done: Done = future.result()
        except (CancelledError, OSError):
            return Done([self._lost()])
        except Exception as error:
            return Done([RuntimeError(f"the cluster could not run a batch: {error}")])
        return done

    def _lost(self) -> Exception:
        return ConnectionError(f"lost the Dask scheduler at {self._address}")

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _count_threads(self) -> int:
        self._check_connection()
        try:
            self._threads: int = sum(self._client.nthreads().values())
        except OSError:
            raise self._lost() from None
        self._counted: float = time.monotonic()
        return self._threads

    def _await_workers(self) -> None:
        deadline = time.monotonic() + PATIENCE
        while not self._count_threads():
            if time.monotonic() > deadline:
                raise RuntimeError(
                    f"the scheduler has no workers; start some: dask worker {self._address}"
                )
            time.sleep(0.1)

    def _check_workers(self) -> None:
        for worker, theirs in self._client.run(identity.source_digest, on_error="return").items():
            if isinstance(theirs, ImportError):
                raise RuntimeError(f"the worker at {worker} cannot import blockspread: {theirs}")
            if isinstance(theirs, str) and theirs != identity.source_digest():
                raise _other_version(f"the worker at {worker}", theirs, identity.source_digest())


def _other_version(worker: str, theirs: str, ours: str) -> Exception:
    return RuntimeError(
        f"{worker} has another version of blockspread ({theirs}, not {ours}); "
        "install this one there and restart it"
    )


def _run(job: Job, version: str) -> Done:
    """Checks again, as a worker may join at any time."""
    if version != identity.source_digest():
        return Done([_other_version("a worker", identity.source_digest(), version)])
    _keep_freed_memory()
    return job.run()


@functools.cache
def _keep_freed_memory() -> None:
    """Gives glibc the limits that it would reach by itself in an ordinary process.

    Dask starts a worker with MALLOC_TRIM_THRESHOLD_ set. Every array of a draw then goes back to
    the system when it is freed, and the next draw pays a page fault for each page.
    """
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold = -1, -3  # the options' numbers in malloc.h
        ctypes.CDLL(None).mallopt(mmap_threshold, 32 << 20)
        ctypes.CDLL(None).mallopt(trim_threshold, 64 << 20)
