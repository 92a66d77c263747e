# SPDX-License-Identifier: GPL-3.0-or-later
"""`python run_gui.py GENERATED.py CHECK.py` starts a flowgraph from grcc, and checks it.

The check sees the running flowgraph as `top`, and `wait_until(condition)`.
"""

import os
import runpy
import sys
import time
from pathlib import Path

from PyQt5 import Qt

generated, check = map(Path, sys.argv[1:])
application = Qt.QApplication([])


def wait_until(condition):
    deadline = time.monotonic() + 100
    while not condition():
        assert time.monotonic() < deadline, "the flowgraph never got there"
        application.processEvents()
        time.sleep(0.01)


sys.path.insert(0, str(generated.parent))  # for its Embedded Python Blocks
names = runpy.run_path(str(generated))
top = names[generated.stem]()
if "snippets_main_after_init" in names:
    names["snippets_main_after_init"](top)
top.start()
if hasattr(top, "flowgraph_started"):  # newer GRC's Function Probes wait for it
    top.flowgraph_started.set()
if hasattr(top, "show"):
    top.show()
try:
    runpy.run_path(str(check), {"top": top, "wait_until": wait_until})
finally:
    top.stop()
    top.wait()
# Qt at times crashes as it destroys a closed flowgraph's widgets, so they are left to the system.
sys.stdout.flush()
os._exit(0)
