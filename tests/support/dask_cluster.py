# SPDX-License-Identifier: GPL-3.0-or-later
"""A Dask scheduler and workers, as the manual starts them, but on loopback alone.

Every address is explicit. Given a wildcard, Dask finds its own by a route to a public one.
"""

import contextlib
import json
import os
import subprocess
import sys
import time

from .commands import ROOT

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class LoopbackCluster(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self._folder = folder

    def start_scheduler(self):
        file = self._folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
        while True:
            assert self.scheduler.poll() is None
            with contextlib.suppress(FileNotFoundError, ValueError):
                self.address = json.loads(file.read_text())["address"]
                return
            time.sleep(0.05)

    def start_worker(self):
        """With no nanny to restart it."""
        options = "--nthreads", "1", "--no-nanny", "--local-directory", self._folder
        return self._start("worker", self.address, *options)

    def _start(self, *arguments):
        paths = os.pathsep.join([str(ROOT / "tests"), *sys.path])
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments, *_LOOPBACK],
            env=os.environ | {"PYTHONPATH": paths},
            stderr=subprocess.DEVNULL,
            cwd=self._folder,
        )
        self.enter_context(process)
        self.callback(process.kill)
        return process
