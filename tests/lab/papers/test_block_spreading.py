# SPDX-License-Identifier: GPL-3.0-or-later
"""The experiments of the CIBS, AMOUR and shift-orthogonal papers."""

import functools
import math
from dataclasses import replace

import numpy as np
import pytest

from gnuradio import blockspread as bs
from gnuradio.blockspread.lab.engine.bench import Bench
from gnuradio.blockspread.lab.engine.curve import Curve, Estimate
from gnuradio.blockspread.lab.engine.trial import Stop
from gnuradio.blockspread.lab.papers import (
    amour,
    amour_design,
    cibs,
    shift,
    shift_blind,
    symbol_curves,
)
from gnuradio.blockspread.lab.papers.claims import Verdict
from gnuradio.blockspread.lab.papers.experiment import Experiment
from gnuradio.blockspread.lab.papers.readings import at
from gnuradio.blockspread.lab.papers.shift_theory import liu_xu_nmse, short_rake_ber
from gnuradio.blockspread.lab.trials.symbols import SymbolTrial, simulation_of

from support.signals import TABLE_I
from support.systems import bpsk_ber

SIMULATED = {
    each.name: each
    for module in (cibs, amour, shift, shift_blind)
    for each in vars(module).values()
    if isinstance(each, Experiment)
}
PRINTED = 0.005  # the reference figures have three digits


class Invented:
    """Answers with `rate(trial)`, good to 1 %, and keeps the trials that it was asked for."""

    def __init__(self, rate):
        self.rate, self.trials = rate, []

    def measure(self, trials, stop):
        self.trials += trials
        rates = [self.rate(getattr(trial, "trial", trial)) for trial in trials]
        return [Estimate(rate, 0.99 * rate, 1.01 * rate, 1000, 10**6, 100) for rate in rates]

    def curves(self, trials, stop):
        found = {label: self.measure(list(own.values()), stop) for label, own in trials.items()}
        return [
            Curve(label, tuple(trials[label]), tuple(each.value for each in own), tuple(own))
            for label, own in found.items()
        ]


def falling(loss_db=lambda trial: 0):
    """A decade in 5 dB, from 0.3, and later by each trial's loss."""

    def rate(trial):
        level = next(each for each in (trial.snr_db, trial.ebn0_db, 10) if each is not None)
        return min(0.3 * 10 ** ((loss_db(trial) - level) / 5), 0.5)

    return Invented(rate)


@functools.cache
def indifferent(name):
    """The experiment's trials and outcome where no setting but the SNR matters."""
    bench = falling()
    return bench.trials, SIMULATED[name].run(bench, True)


def curve(outcome, label, panel=0, *, theory):
    curves = outcome.panels[panel].curves
    return next(each for each in curves if (each.label, not each.estimates) == (label, theory))


def failures(outcome):
    return {
        place
        for place, claim in enumerate(outcome.claims)
        if claim.standing not in ("holds", "undecided")
    }


def test_every_figure_and_test_case_is_there():
    ranges = {"cibs": range(1, 4), "amour": range(1, 6), "shift": range(5, 12)}
    assert set(SIMULATED) == {f"{paper}-{n}" for paper, numbers in ranges.items() for n in numbers}


@pytest.mark.parametrize("name", SIMULATED)
def test_one_draw_of_every_point_runs(name, rng):
    trials, outcome = indifferent(name)
    for trial in dict.fromkeys(getattr(trial, "trial", trial) for trial in trials):
        assert 0 <= simulation_of(trial).draw(rng) < math.inf
    assert all(claim.findings for claim in outcome.claims)
    assert all(each.x for panel in outcome.panels for each in panel.curves)


def test_the_design_example_has_one_misprint(monkeypatch):
    outcome = amour_design.design_example.run(None, True)
    assert [claim.standing for claim in outcome.claims] == ["holds"] * 3 + ["misprint"]
    verdicts = [finding.verdict for finding in outcome.claims[3].findings]
    assert verdicts == [Verdict.HOLDS, Verdict.FAILS, Verdict.HOLDS]
    monkeypatch.setattr(amour_design, "_CHANNELS", ((1, 1j), (1, 0.5), (1, 0.6)))
    assert failures(amour_design.design_example.run(None, True)) == {0, 3}


def test_the_efficiency_is_equation_15():
    outcome = amour_design.efficiency.run(None, True)
    assert not failures(outcome)
    assert at(curve(outcome, "L = 1", theory=True), 16).value == pytest.approx(100 * 256 / 273)


@pytest.mark.parametrize(
    ("name", "panel", "label", "figures"),
    [
        ("cibs-2", 0, "CIBS, K = 4, M = 9", {5: 7.23e-2, 10: 5.14e-3, 15: 4.66e-6}),
        ("cibs-2", 0, "shift-orthogonal, K = 4, M = 8", {5: 7.84e-2, 15: 8.20e-6}),
        ("amour-1", 1, "AMOUR, r = 0.5", {5: 2.36e-2, 15: 2.72e-10}),
        ("amour-1", 2, "OFDMA, r = 0.7", {5: 5.22e-2, 15: 1.83e-3}),
        ("amour-1", 3, "AMOUR, r = 1", {5: 1.44e-1, 15: 1.32e-3}),
        ("amour-1", 3, "OFDMA, r = 1", {5: 7.66e-2, 15: 3.30e-2}),
        ("shift-5", 0, "block MMSE", {5: 6.61e-2, 10: 5.22e-3, 15: 6.64e-6}),
        ("shift-5", 0, "multiuser ZF", {5: 8.42e-2, 10: 7.97e-3, 15: 1.70e-5}),
        ("shift-6", 0, "multiuser MMSE", {0: 6.32e-3, 20: 7.97e-3}),
        ("shift-8", 0, "single-user", {10: 4.26e-3, 20: 4.26e-4}),
    ],
)
def test_theory_meets_an_independent_model(name, panel, label, figures):
    line = curve(indifferent(name)[1], label, panel, theory=True)
    assert {x: at(line, x).value for x in figures} == pytest.approx(figures, rel=PRINTED)


def test_the_known_channel_of_cibs_3_is_flat_rayleigh_fading():
    snr = 100 * 8 / 11
    line = curve(indifferent("cibs-3")[1], "known channels", theory=True)
    assert at(line, 20).value == pytest.approx((1 - math.sqrt(snr / (2 + snr))) / 2, rel=1e-3)


def test_the_short_rake_is_the_limit_of_the_mmse_detector():
    scheme = bs.DsCdma(8, 1, 3, codes="shift", padding="none")
    noise = [
        bs.Detector(scheme, "mmse", TABLE_I * gains[:, None], 0.1).symbol_noise_var[user]
        for user, gains in enumerate(np.eye(8) + 1e-5)
    ]
    assert short_rake_ber(0.1) == pytest.approx(bpsk_ber(2 * np.array(noise)), rel=1e-3)


def test_blind_estimates_end_to_end():
    with Bench(workers=1) as bench:
        outcome = SIMULATED["shift-8"].run(bench, True)
    single, multiuser = (curve(outcome, label, theory=False) for label in shift_blind._ESTIMATORS)
    assert at(single, 10).value == pytest.approx(5.6e-3, rel=0.1)
    assert at(single, 20).value == pytest.approx(4.6e-4, rel=0.1)
    assert at(multiuser, 30).value == pytest.approx(liu_xu_nmse(1e-3, 200), rel=0.1)
    assert [claim.verdict for claim in outcome.claims[1:]] == [Verdict.HOLDS] * 2


def test_sinr_by_user_end_to_end():
    with Bench(workers=1) as bench:
        outcome = SIMULATED["shift-7"].run(bench, True)
    assert not failures(outcome)
    channel = np.array([np.convolve(unit, TABLE_I[5]) for unit in np.eye(4)]).T
    noise = 0.1 * 17 / 16 * np.trace(np.linalg.inv(channel.conj().T @ channel)).real / 4  # (15)
    sinr_db = at(curve(outcome, "block ZF", theory=False), 5)
    assert sinr_db.low < sinr_db.value < sinr_db.high
    assert sinr_db.value == pytest.approx(-10 * math.log10(noise), abs=0.25)


@pytest.mark.parametrize(
    ("block_len", "active", "ber"), [(6, None, 6.2e-3), (1, 2, 3.9e-3), (1, 16, 3.1e-2)]
)
def test_cibs_1_meets_an_independent_model(block_len, active, ber):
    """At 10 dB, which lies between the experiment's points."""
    trials = indifferent("cibs-1")[0]
    trial = next(each for each in trials if (each.block_len, each.active) == (block_len, active))
    with Bench(workers=1) as bench:
        (found,) = bench.measure([replace(trial, ebn0_db=10)], Stop(500))
    assert 0.9 * found.low < ber < 1.1 * found.high < 2 * ber


def test_the_sectors_hold_every_symbol_once():
    trial = SymbolTrial(users=1, block_len=8, guard=0, snr_db=12, blocks=8)
    sectors = [amour.PhaseShare(trial, middle, 45) for middle in range(0, 360, 45)]
    draws = [sector.run(np.random.default_rng(0)) for sector in sectors]
    shares = np.array([each.totals.mean() / each.size for each in draws])
    assert shares.sum() == pytest.approx(1)
    assert shares[1::2].min() > 10 * shares[::2].max()


def test_a_curve_ends_once_it_is_under_the_floor():
    cases = {"good": SymbolTrial(), "bad": SymbolTrial(block_len=8)}
    bench = falling(lambda trial: 5 * (trial.block_len == 8))
    good, bad = symbol_curves.simulate(bench, Stop(), cases, "snr_db", range(0, 30, 5), 1e-2)
    assert (good.x, bad.x) == ((0, 5, 10), (0, 5, 10, 15))


def test_theory_over_fading_is_drawn_in_a_full_run_only():
    cases = {"flat": SymbolTrial(users=1, channel=amour.Channel("rayleigh"))}
    simulated = symbol_curves.simulate(falling(), Stop(), cases, "snr_db", [10])
    assert not symbol_curves.predict_fading(cases, "snr_db", simulated, quick=True)
    (line,) = symbol_curves.predict_fading(cases, "snr_db", simulated, quick=False)
    assert line.y == pytest.approx([(1 - math.sqrt(10 / 12)) / 2], rel=1e-3)
