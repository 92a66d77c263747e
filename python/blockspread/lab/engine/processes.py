# SPDX-License-Identifier: GPL-3.0-or-later
"""Workers on this machine.

The standard library's pools will not do. Forking is unsafe beside a flowgraph's threads,
spawning runs the user's script again, and one killed worker hangs or breaks the pool.
"""

import contextlib
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from multiprocessing.connection import Connection, wait

from .workers import Done, Job

_ATTEMPTS = 3
"""A batch that is with this many workers when they die is taken for the cause."""

_JOBS_EACH = 2
"""One runs and one waits in the pipe, so that a worker never waits for the parent."""

_ONE_THREAD = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
_PROGRAM = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve()"


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """A child inherits this from its first instant, so Ctrl-C reaches only the parent."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Process:
    def __init__(self) -> None:
        self.connection, theirs = multiprocessing.Pipe()
        with theirs, _interrupts_blocked():
            self.popen = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, str(theirs.fileno()), *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | dict.fromkeys(_ONE_THREAD, "1"),
            )

    def end(self) -> None:
        with self.popen, self.connection:
            self.popen.kill()


class Processes:
    """Each starts when there is first work for it, and is replaced if it dies."""

    job_seconds = 0.0

    def __init__(self, count: int) -> None:
        self._count, self.slots = count, count * _JOBS_EACH
        self._jobs: dict[_Process, list[tuple[Job, int]]] = {}

    def submit(self, job: Job, attempt: int = 1) -> None:
        for each, jobs in list(self._jobs.items()):
            if not jobs and each.popen.poll() is not None:  # no batch is to blame for this death
                each.end()
                del self._jobs[each]
        if len(self._jobs) < self._count and all(self._jobs.values()):
            self._jobs[_Process()] = []
        process = min(self._jobs, key=lambda each: len(self._jobs[each]))
        self._jobs[process].append((job, attempt))
        with contextlib.suppress(ConnectionError):  # `collect` will find it dead
            process.connection.send(job)

    def collect(self) -> list[tuple[Job, Done]]:
        busy = [process for process, jobs in self._jobs.items() if jobs]
        ready = wait([process.connection for process in busy])
        process = next(process for process in busy if process.connection in ready)
        try:
            outcome = process.connection.recv()
        except (EOFError, OSError):
            return self._replace(process)
        return [(self._jobs[process].pop(0)[0], outcome)]

    def _replace(self, process: _Process) -> list[tuple[Job, Done]]:
        process.end()
        (job, attempt), *waiting = self._jobs.pop(process)
        for each in waiting:
            self.submit(*each)
        if attempt < _ATTEMPTS:
            self.submit(job, attempt + 1)
            return []
        error = RuntimeError(
            f"{attempt} workers died on the same batch, the last with status "
            f"{process.popen.returncode}. If memory ran out, use fewer workers"
        )
        return [(job, Done([error]))]

    def close(self) -> None:
        for process in self._jobs:
            process.end()
        self._jobs = {}


def serve() -> None:
    """A worker's whole life."""
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with Connection(int(sys.argv[1])) as connection, contextlib.suppress(EOFError, ConnectionError):
        while True:
            connection.send(connection.recv().run())


def _end_with_parent() -> None:
    """Standard input closes however the parent ends, and this works in mid-batch."""
    os.read(0, 1)
    os._exit(0)
