# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own scheme and equalizer in `error_rates`."""

import threading
from functools import partial

import numpy as np
import pytest

from gnuradio import blockspread as bs
from gnuradio.blockspread.lab.trials.own import Own

from support.own import PAGE, Chirps, LeastSquares, Turns, TurnsV1, definitions

SIZES = {"users": 4, "block_len": 16, "guard": 2}
QUICK = {"channels": [1, 0.5j], "snr": 4, "max_count": 1000, "workers": 1, "progress": False}


def rates(**settings):
    return bs.error_rates(**QUICK | settings)


def scaled(scheme, taps, noise_var, *, user, constellation, gain=1):
    equalizer = bs.Equalizer(scheme, "dfe", taps, noise_var, constellation=constellation, user=user)
    return lambda samples: gain * equalizer(samples)


def test_own_schemes_meet_the_theory_of_their_channel():
    known, *rows = rates(scheme=["cibs", Turns, Chirps, TurnsV1, Turns(4, 16, 2)]).rows
    assert [row["curve"] for row in rows] == ["Turns", "Chirps", "TurnsV1", "Turns(4, 16, 2)"]
    for row in rows:
        assert row["theory"] == pytest.approx(known["theory"], rel=1e-4)
        assert row["rate"] == pytest.approx(known["theory"], rel=0.05)


@pytest.mark.parametrize("estimator", ["known", "pilots"])
@pytest.mark.parametrize(
    ("kind", "own"),
    [("zf", LeastSquares), ("dfe", scaled), ("fft", partial(bs.Equalizer, kind="fft"))],
)
def test_an_own_equalizer_makes_the_errors_of_its_built_in_twin(kind, own, estimator):
    ours, theirs = rates(equalizer=[kind, own], estimator=estimator, **SIZES).rows
    assert theirs["errors"] == pytest.approx(ours["errors"], abs=2)
    assert theirs["errors"] > 100
    assert theirs["theory"] is None


def test_own_schemes_have_the_offset_despreader_and_the_packet_link():
    settings = SIZES | {"scheme": Chirps, "snr": 60}
    plain, offset = rates(**settings, offset=12_000, despreader=["plain", "offset"]).rows
    assert offset["errors"] < plain["errors"] / 10
    (row,) = rates(**settings, measure="per", max_count=4).rows
    assert (row["errors"], row["count"] >= 4) == (0, True)


def test_curves_of_one_name_are_kept_apart():
    def zf(*given):
        return LeastSquares(*given)

    equalizers = ["zf", zf, lambda *given: zf(*given), lambda *given: zf(*given)]
    rows = rates(equalizer=[*equalizers, partial(scaled, gain=-1)], **SIZES).rows
    labels = ["ZF", "zf (2)", "<lambda>", "<lambda> (2)", "scaled(gain=-1)"]
    assert [row["curve"] for row in rows] == labels
    assert rows[-1]["rate"] > 0.5


def test_workers_journal_and_files(tmp_path):
    def run(text, **more):
        names = definitions(text)
        return rates(scheme=names["Chirps"], equalizer=names["LeastSquares"], **SIZES, **more)

    result = run(PAGE, workers=2, out=tmp_path)
    assert result == run(PAGE) == bs.ErrorRates.load(tmp_path)
    journal = (tmp_path / "journal.jsonl").read_text()
    assert run(PAGE, out=tmp_path) == result
    assert (tmp_path / "journal.jsonl").read_text() == journal  # nothing was simulated again
    with pytest.raises(ValueError, match="other settings: equalizer was LeastSquares #"):
        run(PAGE.replace("pinv(responses)", "pinv(responses, 0.1)"), out=tmp_path)


@pytest.mark.parametrize("change", [("= 3", "= 4"), ("x * 2", "x + 2"), ("size=1", "size=2")])
def test_the_hash_follows_what_the_code_uses(change):
    def own(text):
        names = {"__name__": "__main__"}
        exec(text, names)
        return str(Own.of(names["Mine"]))

    text = """
GAIN = 3
def twice(x): return x * 2
class Mine:
    def __init__(self, size=1): self.gains = [twice(GAIN) for _ in range(size)]
"""
    assert own(text) == own("# a comment\nUNUSED = 1" + text) != own(text.replace(*change))


def test_a_scheme_object_has_the_same_hash_after_use():
    scheme = Chirps(4, 16, 2)
    before = str(Own.of(scheme))
    scheme.noise_covariance()
    assert str(Own.of(scheme)) == before != str(Own.of(Chirps(4, 16, 3)))


def locked(lock):
    return lambda *given: lock and LeastSquares(*given)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scheme": Turns(4, 16, 2), "users": [4, 8]}, "give a class or a function"),
        ({"scheme": lambda *sizes: sizes}, "subclass of Scheme"),
        ({"scheme": 3}, "it takes names, or classes"),
        ({"equalizer": bs.Equalizer}, r"Equalizer must .* takes \(scheme, taps, noise_var\)"),
        ({"equalizer": lambda taps: taps}, r"takes \(scheme, taps, noise_var\)"),
        ({"equalizer": lambda *_: 1}, "returned 1; it must return something to call"),
        ({"equalizer": lambda *_: np.conj}, "with block_len symbols for each block"),
        ({"equalizer": LeastSquares, "scheme": "ofdma"}, "Ofdma has no despreader"),
        ({"equalizer": LeastSquares, "measure": "per"}, "takes only its own kinds"),
        ({"equalizer": locked(threading.Lock()), "workers": 2}, "cannot be sent.*workers=1"),
    ],
)
def test_what_cannot_work_says_why(settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        rates(**SIZES | settings)
