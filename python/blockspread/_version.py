# SPDX-License-Identifier: GPL-3.0-or-later
"""The one place of the version. CMake and pyproject.toml read it from here."""

VERSION = "0.1.0"
