# SPDX-License-Identifier: GPL-3.0-or-later
"""What transmitter and receiver agree on: codes, sizes, constellations, pilots."""
