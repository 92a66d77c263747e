# SPDX-License-Identifier: GPL-3.0-or-later
"""Blind estimation of all users' channels: block spreading beside Liu and Xu's for DS-CDMA.

As in Leus and Moonen (2000): the same shift-orthogonal codes and chip count for both, four taps,
and blocks of four symbols.
"""

import timing  # isort: skip

from functools import partial

import cases
import numpy as np
from numpy.typing import NDArray

from gnuradio import blockspread as bs
from gnuradio.blockspread.channels.multiuser import MultiuserChannel
from gnuradio.blockspread.schemes.constellation import Constellation

SYMBOLS = 2000

Samples = NDArray[np.complex64]
Taps = NDArray[np.complex128]


def received(scheme: bs.Scheme) -> Samples:
    symbols = np.random.default_rng(1).choice(Constellation().points, (scheme.users, SYMBOLS))
    chips = [scheme.spread(own, user) for user, own in enumerate(symbols)]
    out = np.empty(len(chips[0]), np.complex64)
    MultiuserChannel(list(cases.channels(scheme)), cases.NOISE_VAR, seed=2)(chips, out)
    return out


def user_by_user(scheme: bs.Scheme, samples: Samples) -> Taps:
    return np.array([bs.blind_channel(scheme, own) for own in samples])


def nmse(estimates: Taps, taps: Taps) -> float:
    """Both have unit norm."""
    return float(np.mean(1 - np.abs(np.sum(estimates.conj() * taps, axis=1)) ** 2))


def main() -> None:
    rows = []
    for users in 8, 16, 32, 64, 128, 256:
        spread = bs.ShiftOrthogonal(users, 4, 3)
        direct = bs.DsCdma(users, 1, 3, codes="shift", padding="none")
        despread = partial(spread._despreader(range(users)), received(spread))
        ours = partial(user_by_user, spread, despread())
        theirs = partial(bs.blind_multiuser_channels, direct, received(direct))
        errors = [f"{nmse(job(), cases.channels(spread)):.1e}" for job in (ours, theirs)]
        seconds = timing.seconds_per_call({"despread": despread, "ours": ours, "theirs": theirs})
        ratio = seconds["theirs"] / (seconds["despread"] + seconds["ours"])
        rows.append([users, *(1e3 * each for each in seconds.values()), ratio, " / ".join(errors)])
    heading = ["users", "despread", "estimate", "Liu and Xu", "theirs / both of ours", "NMSE"]
    timing.print_table(f"Milliseconds for all users, {SYMBOLS} symbols each, 20 dB", heading, rows)


if __name__ == "__main__":
    main()
