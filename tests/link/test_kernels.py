# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's kernels against their literal formulas, on every instruction set."""

import numpy as np
import pytest
import scipy.integrate

from gnuradio import blockspread as bs
from gnuradio.blockspread._native import _link
from gnuradio.blockspread.link import coding, design, pulse, sequences
from gnuradio.blockspread.link.link import layout_of
from gnuradio.blockspread.schemes.kernels import despreader_kernel

from support.links import HACKRFS, on_air, payloads, received
from support.signals import gaussian


@pytest.mark.parametrize("rolloff", [0.2, 0.25, 0.35, 1])
def test_the_pulse_has_the_root_raised_cosine_spectrum(rolloff):
    f = np.linspace(0, 1, 4001)
    spectrum = np.cos(np.pi / 2 * np.clip((f - (1 - rolloff) / 2) / rolloff, 0, 1))
    times = np.arange(-31, 32) / 4
    expected = 2 * scipy.integrate.simpson(spectrum * np.cos(2 * np.pi * np.outer(times, f)), x=f)
    np.testing.assert_allclose(pulse.root_raised_cosine(times, rolloff), expected, atol=1e-5)


@pytest.mark.parametrize(("rate", "first"), [(2, 40.3), (2, -20.7), (3, 1000.5), (16, 7.9)])
def test_matched_filter(rng, simd_target, rate, first):
    samples = gaussian(rng, 2400 * rate)
    step, phase, frequency, dc = rate * (1 - 40e-6), 0.7, -0.15, 0.3 - 1j
    chips = pulse.matched_filter(rate, 0.35)(samples, 2501, first, step, phase, frequency, dc)
    n = np.arange(len(samples))
    turned = (samples - dc) * np.exp(-1j * (phase + frequency * (n - first)))
    for chip in [*range(0, 2501, 50), 1023, 1024]:
        taps = pulse.root_raised_cosine((n - first - chip * step) / rate, 0.35) / np.sqrt(rate)
        assert abs(chips[chip] - taps @ turned) < 0.012


@pytest.mark.parametrize("cell", [16, 24, 64])
def test_repetition_metric(rng, simd_target, cell):
    samples, changes = gaussian(rng, 70 * cell + 5) + 3, [1, -1, -1, 1, 1]
    cells = samples[:-5].reshape(-1, cell)
    centred = cells - cells.mean(axis=1, keepdims=True)

    def coefficient(c):
        a, b = centred[c : c + 4], centred[c + 4 : c + 8]
        return 2 * np.vdot(a, b) / (np.vdot(a, a) + np.vdot(b, b))

    expected = [np.mean([coefficient(c + 4 * i) * changes[i] for i in range(5)]) for c in range(47)]
    np.testing.assert_allclose(_link.repetition_metric(samples, cell, changes), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("chips", "rate", "parts", "bins"),
    [(32, 2, 4, 43), (32, 2, 1, 63), (64, 3, 4, 77), (32, 11, 1, 39), (512, 2, 4, 691)],
)
@pytest.mark.parametrize("level", [1e-12, 1, 1e13])
def test_preamble_timing(rng, simd_target, chips, rate, parts, bins, level):
    segment, signs, widest = chips * rate, sequences.SIGNS, chips // 8
    matched, taper = gaussian(rng, bins), rng.uniform(0.5, 1, 7)
    timing = _link.PreambleTiming(chips, rate, parts, widest, matched, taper)
    for _ in range(5):
        spectrum = 0.3 * gaussian(rng, segment)
        spectrum[np.arange(bins) - bins // 2 + rng.integers(-widest, widest + 1)] += matched.conj()
        own = np.roll(np.fft.ifft(spectrum, norm="ortho"), rng.integers(segment))
        stream = np.pad(np.kron(signs, own), 40 * segment)
        window = _link.Window(len(stream), len(stream), 0)
        window.append(level * (stream + 0.5 * gaussian(rng, len(stream))))
        search = _link.RepetitionSearch(segment, signs, parts, np.eye(len(signs)).ravel(), 0)
        found = search(window)[0]

        spectra = np.fft.fft(found.folded.reshape(parts, segment))
        numbers, shifts = np.arange(bins) - bins // 2, np.arange(-widest, widest + 1)
        padded = np.zeros((parts, len(shifts), 8 * chips), complex)
        padded[..., numbers] = spectra[:, numbers + shifts[:, None]] * matched
        power = (np.abs(np.fft.ifft(padded)) ** 2).sum(axis=0)
        best = (power[:, ::4] ** 2).sum(axis=1).argmax()
        held = sum(weight * np.roll(power[best], -8 * tap) for tap, weight in enumerate(taper))
        assert timing(found) == (shifts[best], held.argmax() / 8, False)


def test_the_window_keeps_its_history_and_only_what_is_finite(simd_target):
    window = _link.Window(40, 35, 0)
    assert not window.copy(-40, 40).any()
    for number in range(1, 20):
        window.append(np.tile([number + 2j, np.nan, complex(3, np.inf), -np.inf, 3e38j], 7))
    expected = [x for number in [17] + [18] * 7 + [19] * 7 for x in (number + 2j, 0, 3, 0, 0)]
    assert window.copy(window.end - 75, 75).tolist() == expected
    with pytest.raises(ValueError, match="lacks"):
        window.copy(0, 1)


def test_a_ramp_filter_without_walks_is_a_least_squares_line(rng):
    times, values = np.sort(rng.uniform(0, 50, 20)), rng.standard_normal(20)
    weights = rng.uniform(0.5, 2, 20)
    ramp = _link.RampFilter(1e6, 1e6, 0, 0)
    for time, value, weight in zip(times, values, weights, strict=True):
        ramp.advance(time)
        ramp.correct(value - ramp.at(time), weight**2)
    assert np.allclose([ramp.slope, ramp.at(0)], np.polyfit(times, values, 1, w=weights), atol=1e-4)


@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize(("block_len", "taps"), [(56, 9), (7, 4), (1, 1), (37, 1)])
def test_comparing_a_block_with_its_symbols(rng, simd_target, cyclic, block_len, taps):
    symbols, channel = gaussian(rng, block_len), gaussian(rng, taps)
    size = block_len + (0 if cyclic else taps - 1)
    delayed = np.array([np.roll(np.pad(symbols, (0, size - block_len)), i) for i in range(taps)])
    samples = gaussian(rng, size)
    rest = 0.6j * samples - channel @ delayed
    energy, gradient = _link.compare(samples, 0.6j, symbols, channel)
    assert energy == pytest.approx(np.sum(np.abs(rest) ** 2), rel=1e-4)
    np.testing.assert_allclose(gradient, delayed.conj() @ rest, atol=1e-3)


@pytest.mark.parametrize("modulation", coding.MODULATIONS)
@pytest.mark.parametrize("version", [1, 2])
def test_the_phase_loop_finds_a_frequency_and_an_image(rng, simd_target, modulation, version):
    link = bs.Link(bs.Cibs(1, 59, 2), frame_version=version)
    payload, layout = rng.bytes(900), layout_of(link)
    symbols, frame = bs.Framer(link, modulation=modulation, coded=False)([payload])
    blocks = layout.payload(900, modulation, False).blocks
    places = [run.first + i for run in layout.runs(blocks) for i in range(run.blocks)]
    sent = symbols.reshape(-1, 59)[places]
    turned = (sent + 0.12j * sent.conj()) * np.exp(0.03j * np.arange(blocks))[:, None]
    heard = (turned + 0.04 * gaussian(rng, *sent.shape)).ravel()
    assert bs.Deframer(link, 0)(heard, frame, 0.04**2).payload == payload
    assert not bs.Deframer(link, 0, follows_phase=False)(heard, frame, 0.04**2)


def exact_viterbi(soft):
    """[row, bit] of the most likely path, in floating point. A register's newest bit is high."""
    registers = np.arange(128)
    signs = [[2 * ((r & p).bit_count() % 2) - 1 for r in range(128)] for p in (0o171, 0o133)]
    metrics, choices = np.where(np.arange(64), -1e9, 0) * np.ones((len(soft), 1)), []
    for pair in soft.reshape(len(soft), -1, 2).swapaxes(0, 1):
        candidates = (metrics[:, registers % 64] + pair @ signs).reshape(-1, 64, 2)
        metrics = candidates.max(axis=2)
        choices.append(candidates.argmax(axis=2))
    state, bits = np.zeros(len(soft), int), []
    for choice in reversed(choices):
        bits.append(state >> 5)
        state = (2 * state + choice[range(len(soft)), state]) % 64
    return np.array(bits[::-1]).T


def decoded(soft):
    return np.array([np.unpackbits(np.frombuffer(_link.viterbi(row), np.uint8)) for row in soft])


def likelihoods(bits, soft):
    data = bits[:, : soft.shape[1] // 2 - 6].astype(np.uint8)
    return ((2.0 * coding.encode(data) - 1) * soft).sum(axis=1)


def test_it_decodes_as_well_as_an_exact_viterbi_decoder(rng):
    bits = rng.integers(0, 2, (600, 400), np.uint8)
    soft = 2.0 * coding.encode(bits) - 1
    soft += rng.standard_normal(soft.shape) * 10 ** (-2 / 20)  # Eb/N0 is 2 dB
    ours = decoded(soft * 1e-9)
    lost, fewest = ((x[:, :400] != bits).any(axis=1).sum() for x in (ours, exact_viterbi(soft)))
    assert 100 < fewest < 300
    assert lost < 1.1 * fewest


@pytest.mark.parametrize("count", [1, 50, 333])
def test_viterbi_finds_the_exact_path_where_no_bit_is_clipped(rng, simd_target, count):
    sizes = rng.integers(1, 128, (20, 2 * count + 12))
    sizes[:, 1::2] = 128 - sizes[:, ::2]  # with a mean of 64, rounding changes none
    soft = sizes * rng.choice([-1, 1], sizes.shape)
    assert np.array_equal(likelihoods(decoded(soft), soft), likelihoods(exact_viterbi(soft), soft))


@pytest.mark.parametrize("count", [2, 50, 58, 59, 63, 64, 65, 122, 333])
def test_signs_that_form_a_codeword_decide_however_faint(rng, simd_target, count):
    """A search would round all but the strong one to zero."""
    bits = rng.integers(0, 2, (20, count), np.uint8)
    soft = 2.0 * coding.encode(bits) - 1
    soft[:, 0] *= 1e6
    assert np.array_equal(np.packbits(decoded(soft), axis=1), np.packbits(bits, axis=1))


@pytest.mark.parametrize("count", [1, 58, 59, 64, 130])
def test_one_wrong_sign_is_corrected_wherever_it_lies(rng, simd_target, count):
    bits = rng.integers(0, 2, (2 * count + 12, count), np.uint8)
    soft = (2.0 * coding.encode(bits) - 1) * (1 - 2 * np.eye(len(bits)))
    assert np.array_equal(np.packbits(decoded(soft), axis=1), np.packbits(bits, axis=1))


@pytest.mark.parametrize("count", [50, 61, 64])
def test_a_codeword_without_its_tail_is_searched(rng, simd_target, count):
    bits = rng.integers(0, 2, (20, count + 6), np.uint8)
    soft = 2.0 * coding.encode(bits)[:, :-12] - 1
    assert np.array_equal(likelihoods(decoded(soft), soft), likelihoods(exact_viterbi(soft), soft))


@pytest.mark.parametrize("bit", [0, 1])
def test_long_clean_runs_do_not_overflow_the_metrics(simd_target, bit):
    bits = np.full((1, 40000), bit, np.uint8)
    soft = 2.0 * coding.encode(bits) - 1
    soft[0, 0] *= -1  # or there would be no search
    assert np.array_equal(decoded(soft), bits)


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
@pytest.mark.parametrize(("modulation", "block_len"), [("bpsk", 5), ("qpsk", 60), ("16qam", 19)])
def test_a_whole_frame(rng, simd_target, direction, modulation, block_len):
    link, sent = bs.Link(bs.Cibs(3, block_len, 4), direction=direction), payloads(rng, 3)
    transmitter = bs.PacketTransmitter(link, modulation=modulation, coded=False)
    samples = on_air(transmitter, transmitter(sent), 30, taps=[1, 0, 0.3j], **HACKRFS)
    assert received(link, samples) == list(enumerate(sent))


def test_parts_of_different_sizes_are_refused():
    small, large = (bs.Link(bs.Cibs(2, size, 2)) for size in (8, 16))
    parts = design.link_design(small, "mmse"), design.pilot_design(large, 2)
    with pytest.raises(ValueError, match="pilots do not fit"):
        _link.Tracker(*parts, [_link.Window(64, 64, 0)], 0, 0, [0], False)
    field, scramblers = layout_of(small).header.kernel, design.scramblers(small)
    count = layout_of(small).header.blocks * 8
    with pytest.raises(ValueError, match=f"has {count} symbols"):
        _link.deframe(field, scramblers, 0, np.zeros(5), [[1]], True)
    with pytest.raises(ValueError, match="has 5 numbers for a block; it must have 1 or 8"):
        _link.deframe(field, scramblers, 0, np.zeros(count), [np.ones(5)], True)
    with pytest.raises(ValueError, match="needs a place"):
        _link.OffsetDespreader(despreader_kernel(small.scheme, [0, 1]), 2, [0, 1], 0, [], [0])


def test_a_scheme_whose_despreader_lacks_a_user_is_refused():
    class Faulty(bs.Cibs):
        def _despreader(self, users):
            return super()._despreader(list(users)[:1])

    link = bs.Link(Faulty(2, 8, 2))
    with pytest.raises(ValueError, match="do not fit a despreader of 1 users"):
        received(link, bs.PacketTransmitter(link)([b"a", b"b"]))
