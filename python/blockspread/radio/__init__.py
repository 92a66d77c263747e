# SPDX-License-Identifier: GPL-3.0-or-later
"""Where samples come from and go to: recordings and radios. And files, as packets."""
