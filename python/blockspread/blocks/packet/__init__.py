# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet link's stages as blocks, and its fused transmitter and receiver."""
