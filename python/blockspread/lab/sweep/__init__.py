# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates against any setting: what `blockspread ber` and `error_rates` share."""
