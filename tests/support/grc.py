# SPDX-License-Identifier: GPL-3.0-or-later
"""GRC's library of blocks. GRC has no public interface, so this alone knows its versions."""

import inspect
import os
from unittest import mock

from gnuradio import gr
from gnuradio.grc.core import Constants
from gnuradio.grc.core.platform import Platform


def platform():
    """GRC as it starts, before it has read any definition."""
    options = {"prefs": gr.prefs(), "version": gr.version()}
    if "install_prefix" in inspect.signature(Platform.Config).parameters:  # as in 3.10.12
        options["install_prefix"] = gr.prefix()
    return Platform(**options)


def library(cache_folder):
    """GRC with its definitions read. The user's own cache of them is left alone."""
    with (
        mock.patch.dict(os.environ, GR_CACHE_PATH=str(cache_folder)),
        mock.patch.object(Constants, "CACHE_FILE", f"{cache_folder}/cache.json", create=True),
    ):
        loaded = platform()
        loaded.build_library()
    return loaded
