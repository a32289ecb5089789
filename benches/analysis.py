#!/usr/bin/env python3
"""Measures the built-in bells and `tierce analyze` against their recordings, and prints the tables in docs/analysis.md.

Every figure is worked out here from the recordings, the renders and the reported modes, with none of tierce's own code.
Needs numpy, scipy and soundfile. Exits with 1 if a built-in or `auto` misses a target.
"""

import argparse
import csv
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from likeness import Likeness, likeness
from numpy.typing import NDArray
from scipy import signal

Samples = NDArray[np.float64]
PARTIALS = ("hum", "prime", "tierce", "nominal")
OCTAVES_HZ = [62.5 * 2**step for step in range(9)]
METHODS = ["peaks", "zoom", "esprit", "auto"]
# A figure's name, its value, and whether it meets its target.
Figure = tuple[str, str, bool]
# The median and worst colour, the worst hiss, and the median of the partials kept.
Targets = tuple[float, float, float, float]
BUILT_IN: Targets = (2, 6, 3, 95)
ANY_CARILLON: Targets = (3, 8, 3, 92)
RINGING_BELLS: Targets = (4.5, 8, 3, 88)
# The built-in carillon's keys lie an octave under its bells' notes.
CARILLON_TRANSPOSE = 12


@dataclass
class Measured:
    """One bell's figures."""

    fit: float
    modes: int
    gain_over_peak: float
    note_is_right: bool
    partials_agree: list[bool]
    hum_error_db: float
    unfiltered_hum_error_db: float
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
    made_late, unfiltered = synthesise(modes, seconds[late]), channels.mean(axis=1)[onset:]
    made_hum, hum, unfiltered_hum = (
        level_db(samples, seconds[late], hum_hz) for samples in (made_late, sound[late], unfiltered[late])
    )
    recorded_octaves, made_octaves = (octaves_db(samples[: rate // 2], rate) for samples in (stretch, made))
    listed = [(name, float(known[f"{name}_hz"])) for name in PARTIALS if known[f"{name}_hz"]]
    return Measured(
        fit=float(np.corrcoef(stretch, made)[0, 1]),
        modes=len(modes),
        gain_over_peak=max(mode["gain"] for mode in modes) / float(abs(stretch).max()),
        note_is_right=bell["note"] == int(known["note"]),
        partials_agree=[bool(abs(1200 * np.log2(partial_hz(modes, name) / hz)) <= 10) for name, hz in listed],
        hum_error_db=abs(made_hum - hum),
        unfiltered_hum_error_db=abs(made_hum - unfiltered_hum),
        octave_errors_db=list(abs(made_octaves - recorded_octaves)[recorded_octaves > recorded_octaves.max() - 40]),
    )


def played(tierce: str, instrument: str, key: int, file: Path, lowest_hz: float) -> Likeness:
    """One full strike, in stereo, against the recording."""
    recording, rate = soundfile.read(file, always_2d=True)
    with tempfile.TemporaryDirectory() as folder:
        wav = f"{folder}/strike.wav"
        options = [
            "-i",
            instrument,
            "--notes",
            f"{key}@127",
            "--rate",
            str(rate),
            "--seconds",
            "4.5",
            "--format",
            "f32",
        ]
        subprocess.run([tierce, "render", *options, "-o", wav], capture_output=True, check=True)
        return likeness(recording, soundfile.read(wav, always_2d=True)[0], rate, lowest_hz)


def likeness_figures(bells: list[Likeness], targets: Targets) -> list[Figure]:
    colours = [bell.colour_db for bell in bells]
    median, worst, hiss = float(np.median(colours)), max(colours), max(bell.hiss_db for bell in bells)
    kept = float(np.median([bell.partials_percent for bell in bells]))
    return [
        ("colour, median", f"{median:.1f} dB", median <= targets[0]),
        ("colour, worst", f"{worst:.1f} dB", worst <= targets[1]),
        ("hiss, worst", f"{hiss:.1f} dB", hiss <= targets[2]),
        ("partials kept, median", f"{kept:.0f} %", kept >= targets[3]),
    ]


def analyze(tierce: str, files: list[Path], *options: str) -> list[dict[str, Any]]:
    command = [tierce, "analyze", "--json", *options, *map(str, files)]
    return list(json.loads(subprocess.run(command, capture_output=True, check=False).stdout)["bells"])


def lowest_partial_hz(bell: dict[str, Any]) -> float:
    loudest = max(mode["gain"] for mode in bell["modes"])
    hum_hz = partial_hz(bell["modes"], "hum")
    strong = (mode["hz"] for mode in bell["modes"] if mode["t60"] > 1 and mode["gain"] > 0.01 * loudest)
    return float(min(strong)) if np.isnan(hum_hz) else hum_hz


def played_bell(tierce: str, instrument: str, bell: dict[str, Any]) -> Likeness:
    return played(tierce, instrument, bell["note"], Path(bell["file"]), lowest_partial_hz(bell))


def analysed_alone(tierce: str, file: Path) -> Likeness:
    with tempfile.TemporaryDirectory() as folder:
        instrument = f"{folder}/bell.toml"
        return played_bell(tierce, instrument, analyze(tierce, [file], "-o", instrument)[0])


def sather_bells(data: Path) -> dict[Path, dict[str, str]]:
    with (data / "sather/bells.csv").open() as table:
        return {data / "sather" / row["file"]: row for row in csv.DictReader(table)}


def played_tower(tierce: str, instrument: str, data: Path, transpose: int = 0) -> list[Likeness]:
    rows = sather_bells(data).items()
    return [played(tierce, instrument, int(row["note"]) - transpose, file, float(row["hum_hz"])) for file, row in rows]


def instrument_columns(tierce: str, data: Path) -> dict[str, list[Figure]]:
    others = data / "other-bells"
    carillon = played_tower(tierce, "carillon", data, CARILLON_TRANSPOSE)
    tubes = [played_bell(tierce, "tubular-bells", bell) for bell in analyze(tierce, sorted(others.glob("tubular-*")))]
    ring = [analysed_alone(tierce, file) for file in sorted(others.glob("ring-*"))]
    return {
        "`carillon`": likeness_figures(carillon, BUILT_IN),
        "`tubular-bells`": likeness_figures(tubes, ANY_CARILLON),
        "English bells, through `analyze -o`": likeness_figures(ring, RINGING_BELLS),
    }


def method_column(tierce: str, data: Path, method: str) -> list[Figure]:
    known = sather_bells(data)
    with tempfile.TemporaryDirectory() as folder:
        instrument = f"{folder}/tower.toml"
        started, cpu_before = time.monotonic(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        reported = analyze(tierce, list(known), "--method", method, "-o", instrument)
        wall, cpu = time.monotonic() - started, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - cpu_before
        alike = likeness_figures(played_tower(tierce, instrument, data), ANY_CARILLON)
    bells = [measure(bell, known[Path(bell["file"])]) for bell in reported]
    fits, modes = np.array([bell.fit for bell in bells]), np.mean([bell.modes for bell in bells])
    gain, notes = max(bell.gain_over_peak for bell in bells), sum(bell.note_is_right for bell in bells)
    agree = 100 * np.mean([each for bell in bells for each in bell.partials_agree])
    hum, hum_90 = np.percentile([bell.hum_error_db for bell in bells], [50, 90])
    unfiltered, unfiltered_90 = np.percentile([bell.unfiltered_hum_error_db for bell in bells], [50, 90])
    octaves = np.median([each for bell in bells for each in bell.octave_errors_db])
    return [
        *alike,
        ("mean fit", f"{fits.mean():.4f}", bool(fits.mean() >= 0.9973)),
        ("lowest fit", f"{fits.min():.4f}", bool(fits.min() >= 0.9833)),
        ("modes a bell", f"{modes:.0f}", True),
        ("highest gain over the signal's peak", f"{gain:.2f}", gain <= 1),
        ("notes right", f"{notes} of {len(known)}", notes == len(known)),
        ("partials within 10 cents", f"{agree:.1f} %", bool(agree >= 95)),
        ("late hum's error, median", f"{hum:.2f} dB", bool(hum <= 0.52)),
        ("late hum's error, nine in ten", f"{hum_90:.2f} dB", bool(hum_90 <= 0.9)),
        ("the same unfiltered, median", f"{unfiltered:.2f} dB", bool(unfiltered <= 0.137)),
        ("the same unfiltered, nine in ten", f"{unfiltered_90:.2f} dB", bool(unfiltered_90 <= 0.477)),
        ("early octaves' error, median", f"{octaves:.2f} dB", bool(octaves <= 2)),
        ("CPU time a bell", f"{cpu / len(known):.2f} s", cpu <= 2 * len(known)),
        ("time for all", f"{wall:.0f} s", wall <= len(known)),
    ]


def print_table(columns: dict[str, list[Figure]]) -> None:
    print("| |", " | ".join(columns), "|")
    print("|---" * (1 + len(columns)) + "|")
    for row in zip(*columns.values(), strict=True):
        print("|", row[0][0], "|", " | ".join(value for _, value, _ in row), "|")
    print(flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=METHODS)
    parser.add_argument("--tierce", default="target/release/tierce", help="the binary to measure")
    args = parser.parse_args()
    if not os.environ.get("TIERCE_TEST_DATA"):
        print("skipped: set TIERCE_TEST_DATA to the folder that holds sather/ and other-bells/", file=sys.stderr)
        return 0
    data = Path(os.environ["TIERCE_TEST_DATA"])
    instruments = instrument_columns(args.tierce, data)
    print_table(instruments)
    methods = {f"`{method}`": method_column(args.tierce, data, method) for method in args.methods}
    print_table(methods)
    held = {**instruments, "`auto`": methods.get("`auto`", [])}
    missed = [
        f"{column} misses its target: {name}" for column, rows in held.items() for name, _, met in rows if not met
    ]
    for line in missed:
        print(line, file=sys.stderr)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
