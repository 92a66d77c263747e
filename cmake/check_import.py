# SPDX-License-Identifier: GPL-3.0-or-later
"""Imports the compiled modules as the last step of a build: check_import.py FOLDER NAME...

Bindings that do not suit GNU Radio's own compile and link without a complaint.
"""

import importlib
import sys

folder, *names = sys.argv[1:]
sys.path.insert(0, folder)
for name in names:
    try:
        importlib.import_module(name)
    except ImportError as error:
        sys.exit(
            f"{sys.executable} cannot import the module {name} that was just built: {error}\n"
            "Build with the compiler and the pybind11 that GNU Radio was built with. "
            "`gnuradio-config-info --cxx --pybind` names them."
        )
