# SPDX-License-Identifier: GPL-3.0-or-later
"""`blockspread rx` on recordings at 20 MS/s: CPU time against the signal's own, and memory."""

import json
import os
import subprocess
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from timing import print_table
from usage import peak_bytes

from gnuradio.blockspread.radio.recordings.reader import read_recording
from gnuradio.blockspread.radio.recordings.writer import write_recording
from gnuradio.blockspread.radio.tuner import Tuner

RATE = 20e6
SIZES = 10_000, 33_000  # bytes of each of 16 files: about 1 s and 3 s
CASES = {  # the link's offset and the neighbour's
    "link at the centre": (0, None),
    "link 5 MHz off, neighbour 3.5 MHz beyond and 15 dB stronger": (5e6, 8.5e6),
    "no link: noise": (None, None),
    "no link: noise and that neighbour": (None, 8.5e6),
}


def record(sent: Path, path: Path, offset: float | None, neighbour: float | None) -> None:
    rng = np.random.default_rng(0)
    noise = rng.standard_normal(2**23, np.float32).view(np.complex64)
    shaped = np.fft.ifft(np.fft.fft(noise) * (abs(np.fft.fftfreq(len(noise), 1 / RATE)) < 1.35e6))
    stronger, up = shaped * 0.04 * 10 ** (15 / 20) / shaped.std(), Tuner(4e6, RATE)
    with read_recording(sent) as reader, write_recording(path, rate=RATE) as writer:
        for piece in reader:
            link = 0.16 * up(piece)
            times = writer.samples + np.arange(len(link))
            samples = 0.006 * noise.take(times, mode="wrap")
            for signal, hertz in (link, offset), (stronger.take(times, mode="wrap"), neighbour):
                if hertz is not None:
                    samples += signal * np.exp(2j * np.pi * hertz / RATE * times)
            writer.write(samples)


def receive(path: Path) -> tuple[float, float, float]:
    """Seconds of signal, seconds of CPU, and megabytes."""
    command = ["blockspread", "rx", "--from", str(path), "--out", str(path.parent), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        result = json.load(process.stdout) if process.stdout else {}
        usage = os.wait4(process.pid, 0)[2]
    if result["complete"] == bool(result["cause"]):
        raise RuntimeError(f"packets were lost: {result['counters']}")
    return result["seconds"], usage.ru_utime + usage.ru_stime, peak_bytes(usage) / 1e6


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for size in SIZES:
            (folder / "file").write_bytes(np.random.default_rng(size).bytes(size))
            command = ["blockspread", "tx", *["file"] * 16, "--to", f"{size}.cf32"]
            subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        for case, offsets in CASES.items():
            runs = []
            for size in SIZES:
                with ProcessPoolExecutor(1) as pool:  # or `rx` would inherit our peak of memory
                    pool.submit(
                        record, folder / f"{size}.cf32", folder / "a.wav", *offsets
                    ).result()
                runs.append(receive(folder / "a.wav"))
            (short, short_cpu, short_mb), (long, long_cpu, long_mb) = runs
            slope = (long_cpu - short_cpu) / (long - short)
            rows.append([case, slope, short_cpu - slope * short, short_mb, long_mb])
    heading = ["", "CPU s for each s", "CPU s once", f"MB, {short:.0f} s", f"MB, {long:.0f} s"]
    print_table("rx on a 16-bit WAV at 20 MS/s", heading, rows)


if __name__ == "__main__":
    main()
