#!/usr/bin/env python3
"""Measures `tierce analyze` on the 61 Sather Tower recordings, and prints the table in docs/analysis.md.

Every figure is worked out here from the recordings and the reported modes, with none of tierce's own code.
Needs numpy, scipy and soundfile. Exits with 1 if `auto` misses a target.
"""

import argparse
import csv
import json
import os
import resource
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy import signal

Samples = NDArray[np.float64]
PARTIALS = ("hum", "prime", "tierce", "nominal")
OCTAVES_HZ = [62.5 * 2**step for step in range(9)]


@dataclass
class Measured:
    """One bell's figures."""

    fit: float
    modes: int
    gain_over_peak: float
    note_is_right: bool
    partials_agree: list[bool]
    hum_error_db: float
    octave_errors_db: list[float]


def synthesise(modes: list[dict[str, Any]], seconds: Samples) -> Samples:
    total = np.zeros_like(seconds)
    for mode in modes:
        live = seconds[: np.searchsorted(seconds, 2.5 * mode["t60"])]
        envelope = mode["gain"] * 10 ** (-3 * live / mode["t60"])
        total[: len(live)] += envelope * np.sin(2 * np.pi * mode["hz"] * live + mode["phase"])
    return total


def partial_hz(modes: list[dict[str, Any]], name: str) -> float:
    named = [mode for mode in modes if mode["partial"] == name]
    return float(max(named, key=lambda mode: mode["gain"] ** 2 * min(mode["t60"], 10))["hz"]) if named else np.nan


def level_db(samples: Samples, seconds: Samples, hz: float) -> float:
    return float(
        20 * np.log10(abs(np.sum(samples * np.hanning(len(samples)) * np.exp(-2j * np.pi * hz * seconds))) + 1e-12)
    )


def octaves_db(samples: Samples, rate: int) -> Samples:
    power, hz = abs(np.fft.rfft(samples)) ** 2, np.fft.rfftfreq(len(samples), 1 / rate)
    return 10 * np.log10([power[(hz >= centre / 2**0.5) & (hz < centre * 2**0.5)].sum() for centre in OCTAVES_HZ])


def measure(bell: dict[str, Any], known: dict[str, str]) -> Measured:
    channels, rate = soundfile.read(bell["file"], always_2d=True)
    modes, hum_hz, onset = bell["modes"], float(known["hum_hz"]), round(bell["onset"] * rate)
    high_pass = signal.butter(4, hum_hz / 2**0.5, "highpass", fs=rate, output="sos")
    sound = signal.sosfiltfilt(high_pass, channels.mean(axis=1))[onset:]
    seconds = np.arange(len(sound)) / rate
    stretch = sound[: int(min(4 * rate, 0.7 * len(sound)))]
    made = synthesise(modes, seconds[: len(stretch)])
    middle = int(0.6 * len(channels)) - onset
    late = slice(middle - rate // 4, middle + rate // 4)
    made_late = synthesise(modes, seconds[late])
    recorded_octaves, made_octaves = (octaves_db(samples[: rate // 2], rate) for samples in (stretch, made))
    listed = [(name, float(known[f"{name}_hz"])) for name in PARTIALS if known[f"{name}_hz"]]
    return Measured(
        fit=float(np.corrcoef(stretch, made)[0, 1]),
        modes=len(modes),
        gain_over_peak=max(mode["gain"] for mode in modes) / float(abs(stretch).max()),
        note_is_right=bell["note"] == int(known["note"]),
        partials_agree=[bool(abs(1200 * np.log2(partial_hz(modes, name) / hz)) <= 10) for name, hz in listed],
        hum_error_db=abs(level_db(made_late, seconds[late], hum_hz) - level_db(sound[late], seconds[late], hum_hz)),
        octave_errors_db=list(abs(made_octaves - recorded_octaves)[recorded_octaves > recorded_octaves.max() - 40]),
    )


def figures(tierce: str, folder: Path, method: str) -> list[tuple[str, str, bool]]:
    """Each figure's name, its value, and whether it meets the target."""
    with (folder / "bells.csv").open() as table:
        known = {row["file"]: row for row in csv.DictReader(table)}
    command = [tierce, "analyze", "--json", "--method", method, *(str(folder / name) for name in known)]
    started, cpu_before = time.monotonic(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    printed = subprocess.run(command, capture_output=True, check=False).stdout
    wall, cpu = time.monotonic() - started, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - cpu_before
    bells = [measure(bell, known[Path(bell["file"]).name]) for bell in json.loads(printed)["bells"]]
    fits, modes = np.array([bell.fit for bell in bells]), np.mean([bell.modes for bell in bells])
    gain, notes = max(bell.gain_over_peak for bell in bells), sum(bell.note_is_right for bell in bells)
    agree = 100 * np.mean([each for bell in bells for each in bell.partials_agree])
    hum, hum_90 = np.percentile([bell.hum_error_db for bell in bells], [50, 90])
    octaves = np.median([each for bell in bells for each in bell.octave_errors_db])
    return [
        ("mean fit", f"{fits.mean():.4f}", bool(fits.mean() >= 0.99)),
        ("lowest fit", f"{fits.min():.4f}", bool(fits.min() >= 0.96)),
        ("modes a bell", f"{modes:.0f}", bool(modes <= 80)),
        ("highest gain over the signal's peak", f"{gain:.2f}", gain <= 1),
        ("notes right", f"{notes} of {len(known)}", notes == len(known)),
        ("partials within 10 cents", f"{agree:.1f} %", bool(agree >= 95)),
        ("late hum's error, median", f"{hum:.2f} dB", bool(hum <= 1)),
        ("late hum's error, nine in ten", f"{hum_90:.2f} dB", bool(hum_90 <= 4)),
        ("early octaves' error, median", f"{octaves:.2f} dB", bool(octaves <= 2)),
        ("CPU time", f"{cpu:.0f} s", cpu <= 120),
        ("time", f"{wall:.0f} s", wall <= 60),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=["peaks", "zoom", "esprit", "auto"])
    parser.add_argument("--tierce", default="target/release/tierce", help="the binary to measure")
    args = parser.parse_args()
    if not os.environ.get("TIERCE_TEST_DATA"):
        print("skipped: set TIERCE_TEST_DATA to the folder that holds sather/", file=sys.stderr)
        return 0
    folder = Path(os.environ["TIERCE_TEST_DATA"]) / "sather"
    columns = {method: figures(args.tierce, folder, method) for method in args.methods}
    print("| |", " | ".join(f"`{method}`" for method in columns), "|")
    print("|---" * (1 + len(columns)) + "|")
    for row in zip(*columns.values(), strict=True):
        print("|", row[0][0], "|", " | ".join(value for _, value, _ in row), "|")
    missed = [name for name, _, met in columns.get("auto", []) if not met]
    for name in missed:
        print(f"auto misses its target: {name}", file=sys.stderr)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
