# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte Carlo that knows nothing of radio: batches, intervals, workers, and a journal."""
