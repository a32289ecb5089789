"""The benchmarks that run as fast as they can."""

import json
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import peers
import soundfile
from peers import GAIN, MODES, RATE, T60
from timing import Renderer, Row, Words, at_least, at_most, cpu_a_second, cpu_seconds, peak_megabytes, spread

MONO = ["--channels", "1"]
VIBRATO = [*MONO, "--set", "effects.lfo={ rate = 5, cents = 20 }"]


class Renders:
    def __init__(self, tierce: Path, folder: Path, rounds: int) -> None:
        self.tierce, self.folder, self.rounds = tierce, folder, range(rounds)
        self.output = folder / "tierce.wav"

    def command(self, *words: str | Path) -> Words:
        return [self.tierce, "render", "-o", self.output, *words]

    def bank(self, *more: str | Path, modes: int = MODES, t60: float = T60, simd: str = "") -> Renderer:
        """The peers' work."""
        path, gain = self.folder / f"bank-{modes}-{t60}.toml", GAIN * MODES / modes
        lines = "".join(f"{{ hz = {hz}, t60 = {t60}, gain = {gain} }},\n" for hz in np.linspace(60, 12_000, modes))
        path.write_text(f"keyboard = {{ low = 69, high = 69 }}\n[[bell]]\nnote = 69\nmodes = [\n{lines}]\n")
        strike = [] if "--input" in more else ["--notes", "A4@127"]
        command = ["env", f"TIERCE_SIMD={simd}", *self.command("-i", path, "--format", "f32", *strike, *more)]
        return lambda seconds: [*command, "--seconds", str(seconds)]

    def driven(self, simd: str = "") -> Renderer:
        noise = self.folder / "noise.wav"
        if not noise.exists():
            soundfile.write(noise, np.random.default_rng(1).uniform(-0.1, 0.1, 102 * RATE), RATE, "FLOAT")
        return self.bank(*MONO, "--input", noise, "--set", "effects.resonate.mix=1", simd=simd)

    def error_db(self) -> float:
        """The bank's peak error against the formula, at its start and 100 s in."""
        cpu_seconds(self.bank(*MONO)(101))
        sound, frames = soundfile.read(self.output)[0], np.r_[0:4096, 100 * RATE : 100 * RATE + 4096]
        formula = GAIN * 10 ** (-3 * frames / RATE / T60) * np.sin(2 * np.pi * np.outer(frames / RATE, peers.HZ)).sum(1)
        return float(20 * np.log10(abs(sound[frames] - formula).max()))

    def against_the_banks(self) -> Iterator[Row]:
        """Each round times the peers and then tierce, so that both meet the same machine."""
        rivals = {"Klank": peers.klank(self.folder), "Faust": peers.faust(self.folder)}
        works = {
            "2,048 modes, mono": (self.bank(*MONO), 100, 14),
            "in stereo, each mode with its own pan": (self.bank("--set", "effects.spread.by=random"), 100, 8),
            "driven by an input": (self.driven(), 100, 5),
            "under vibrato": (self.bank(*VIBRATO), 20, 3),
        }
        for simd in self.instruction_sets():
            works[f"`{simd}`: mono"] = (self.bank(*MONO, simd=simd), 100, 0)
            works[f"`{simd}`: driven"] = (self.driven(simd), 100, 0)
            works[f"`{simd}`: vibrato"] = (self.bank(*VIBRATO, simd=simd), 10, 0)
        costs: dict[str, list[float]] = {name: [] for name in [*rivals, *works]}
        for _ in self.rounds:
            for name, render in rivals.items():
                costs[name].append(cpu_a_second(render, 8))
            for name, (render, seconds, _goal) in works.items():
                costs[name].append(cpu_a_second(render, seconds))
        peers.check_ringing(self.folder)
        for name in rivals:
            yield (
                f"{name}, the peer",
                spread([MODES * RATE / cost / 1e6 for cost in costs[name]], "M mode-samples/s"),
                "",
            )
        for name, (_render, _seconds, goal) in works.items():
            ratios = list(np.minimum(costs["Klank"], costs["Faust"]) / costs[name])
            yield at_least(name, ratios, goal, "x the faster peer") if goal else (name, spread(ratios, "x"), "")
        yield at_most("the bank's error against the formula", [self.error_db()], -100, "dBFS")

    def instruction_sets(self) -> list[str]:
        def is_used(name: str) -> bool:
            listed = subprocess.check_output(
                [self.tierce, "devices"], env=os.environ | {"TIERCE_SIMD": name}, text=True
            )
            return listed.split()[-1] == name

        return list(filter(is_used, ["avx512", "avx2", "sse4.2", "neon", "portable"]))

    def against_fluidsynth(self) -> Iterator[Row]:
        data = os.environ.get("TIERCE_TEST_DATA")
        score = Path(data, "midi/pieces/bach-goldberg-1.mid") if data else Path("demo")
        notes = json.loads(subprocess.check_output([self.tierce, "inspect", score, "--json"]))["notes"]
        theirs = self.folder / "fluidsynth.wav"
        commands = [(peers.fluidsynth(notes, theirs), theirs), (self.command(score), self.output)]
        costs = [[cpu_seconds(words) / soundfile.info(wav).duration for words, wav in commands] for _ in self.rounds]
        yield at_least(f"{score.name} on the carillon, whole process", [a / b for a, b in costs], 3, "x FluidSynth")

    def growth(self) -> Iterator[Row]:
        def notes(count: int) -> Words:
            return self.command(
                "--notes", f"(C4:{20 / count} G5:{20 / count} E6:{20 / count})*{count}", "--seconds", "60"
            )

        def length(seconds: int) -> Words:
            return self.command("--notes", "(C4 G5 E6)*1200", "--seconds", str(seconds), "--format", "s16", *MONO)

        for name, small, large in [
            ("ten times the modes", self.bank(*MONO)(100), self.bank(*MONO, modes=10 * MODES)(100)),
            ("ten times the notes", notes(2000), notes(20_000)),
            ("ten times the length", length(60), length(600)),
        ]:
            yield at_most(f"{name}: time", [cpu_seconds(large) / cpu_seconds(small) for _ in self.rounds], 11, "x")
            yield at_most(f"{name}: memory", [peak_megabytes(large) / peak_megabytes(small)], 11, "x")
        hour = peak_megabytes(length(3600)) / peak_megabytes(length(60))
        yield at_most("an hour's render: memory", [hour], 1.05, "x a minute's")
        dying = self.bank(*MONO, t60=60)
        tails = [cpu_a_second(dying, 80, start=81) / cpu_a_second(dying, 80) for _ in self.rounds]
        yield at_most("a tail that dies away", tails, 1, "x a fresh strike")

    def models(self) -> Iterator[Row]:
        """What one ringing bell adds, as thirty that are struck again and again, less the cost of silence."""
        chord = "[" + " ".join(map(str, range(67, 97))) + "]"

        def ringing(name: str, notes: str) -> Renderer:
            return lambda seconds: self.command("-i", name, "--notes", f"({notes})*60", "--seconds", str(seconds))

        for name in ["carillon", "handbells", "handbells-waveguide", "fm-bells"]:
            costs = [cpu_a_second(ringing(name, chord), 40) - cpu_a_second(ringing(name, "r"), 40) for _ in self.rounds]
            yield f"one ringing bell of `{name}`", spread([1e6 * cost / 30 for cost in costs], "µs a second"), ""
