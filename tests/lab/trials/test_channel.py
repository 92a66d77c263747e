# SPDX-License-Identifier: GPL-3.0-or-later
import pytest

from gnuradio.blockspread.lab.trials.channel import Channel
from gnuradio.blockspread.lab.trials.symbols import SymbolTrial


def test_a_channel_from_a_file_holds_its_taps_and_ignores_their_level(tmp_path):
    path = tmp_path / "taps.csv"
    path.write_text("2,1j,0\n30,0,0\n")
    channel = Channel.from_file(path)
    path.unlink()
    assert {channel} == {Channel("fixed", taps=[[2, 1j], [30]])}
    flat = SymbolTrial(users=2, channel=channel, user=1)
    assert flat.theory() == pytest.approx(SymbolTrial().theory())


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        ("EVA5", {}, "channel is 'EVA5'.*'eva'"),
        ("fixed", {}, "no taps"),
        ("fixed", {"taps": [0, 0]}, "all zero"),
        ("fixed", {"taps": "taps.csv"}, "row of numbers"),
        ("fixed", {"taps": [1, float("inf")]}, "NaN and Inf"),
        ("awgn", {"doppler_hz": 5}, "doppler_hz is 5.0, which means nothing.*'rayleigh'"),
        ("eva", {"delay_spread_ns": 30}, "'tdl-a'"),
        ("eva", {"doppler_hz": 3000}, "from 0 to 2000"),
        ("rayleigh", {"paths": 0}, "paths is 0"),
        ("tdl-e", {"delay_spread_ns": 1e6}, "the most is 4096"),
    ],
)
def test_bad_settings(model, settings, message):
    with pytest.raises(ValueError, match=message):
        Channel(model, **settings)
