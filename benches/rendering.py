"""The benchmarks that run as fast as they can."""

import json
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path

import midi_file
import numpy as np
import peers
import soundfile
from peers import GAIN, MODES, RATE, T60
from timing import Renderer, Row, Setting, Words, at_least, at_most, cpu_a_second, cpu_seconds, peak_megabytes, spread

MONO = ["--channels", "1"]
VIBRATO = [*MONO, "--set", "effects.lfo={ rate = 5, cents = 20 }"]


class Renders:
    def __init__(self, setting: Setting) -> None:
        self.setting, self.tierce, self.folder = setting, setting.tierce, setting.folder
        self.rounds = range(setting.rounds)
        self.output = self.folder / "tierce.wav"

    def command(self, *words: str | Path) -> Words:
        return [self.tierce, "render", "-o", self.output, *words]

    def bank(self, *more: str | Path, modes: int = MODES, t60: float = T60, strike: bool = True) -> Renderer:
        """The peers' work."""
        path, gain = self.folder / f"bank-{modes}-{t60}.toml", GAIN * MODES / modes
        lines = "".join(f"{{ hz = {hz}, t60 = {t60}, gain = {gain} }},\n" for hz in np.linspace(60, 12_000, modes))
        path.write_text(f"keyboard = {{ low = 69, high = 69 }}\n[[bell]]\nnote = 69\nmodes = [\n{lines}]\n")
        command = self.command("-i", path, "--format", "f32", *(["--notes", "A4@127"] if strike else []), *more)
        return lambda seconds: [*command, "--seconds", str(seconds)]

    def driven(self) -> Renderer:
        noise = self.folder / "noise.wav"
        if not noise.exists():
            soundfile.write(noise, np.random.default_rng(1).uniform(-0.1, 0.1, 102 * RATE), RATE, "FLOAT")
        return self.bank(*MONO, "--input", noise, "--set", "effects.resonate.mix=1", strike=False)

    def error_db(self) -> float:
        """The bank's peak error against the formula, at its start and 100 s in."""
        cpu_seconds(self.bank(*MONO)(101))
        sound, frames = soundfile.read(self.output)[0], np.r_[0:4096, 100 * RATE : 100 * RATE + 4096]
        formula = GAIN * 10 ** (-3 * frames / RATE / T60) * np.sin(2 * np.pi * np.outer(frames / RATE, peers.HZ)).sum(1)
        return float(20 * np.log10(abs(sound[frames] - formula).max()))

    def bent(self) -> Renderer:
        """A pitch wheel that is rocked from end to end once a second."""
        wheel = [(tick, round(8192 + 8191 * np.sin(2 * np.pi * tick / 1000))) for tick in range(0, 42_000, 10)]
        moves = [(tick, 0xE0, place & 127, place >> 7) for tick, place in wheel]
        return self.bank(midi_file.write(self.folder / "bent.mid", [(0, 0x90, 69, 127), *moves]), *MONO, strike=False)

    def against_the_banks(self) -> Iterator[Row]:
        """Each round times the peers and then tierce, so that both meet the same machine."""
        stereo, portable = ["--set", "effects.spread.by=random"], ["env", "TIERCE_SIMD=portable"]
        vibrato = self.bank(*VIBRATO)
        works: dict[str, tuple[Renderer, float, float]] = {
            "2,048 modes, mono": (self.bank(*MONO), 100, 39),
            "in stereo, each mode with its own pan": (self.bank(*stereo), 100, 32),
            "driven by an input": (self.driven(), 100, 13),
            "under vibrato": (vibrato, 40, 10),
            "under vibrato, on `portable`": (lambda seconds: [*portable, *vibrato(seconds)], 20, 4),
            "under a pitch bend that moves every 10 ms": (self.bent(), 40, 10),
            "under vibrato with `lfo.spread = 0.3`": (self.bank(*VIBRATO, "--set", "effects.lfo.spread=0.3"), 20, 4),
        }
        works = {name: work for name, work in works.items() if self.setting.wants(name)}
        if works:
            yield from self.timed_with_peers(works)
        if self.setting.wants(work := "the bank's error against the formula"):
            yield at_most(work, [self.error_db()], -100, "dBFS")

    def timed_with_peers(self, works: dict[str, tuple[Renderer, float, float]]) -> Iterator[Row]:
        rivals = {
            "Klank": peers.klank(self.folder),
            "Faust": peers.faust(self.folder),
            "fundsp": peers.fundsp(self.folder, self.tierce.parent.parent / "fundsp"),
        }
        costs: dict[str, list[float]] = {name: [] for name in [*rivals, *works]}
        for _ in self.rounds:
            for name, render in rivals.items():
                costs[name].append(cpu_a_second(render, 8))
            for name, (render, seconds, _goal) in works.items():
                costs[name].append(cpu_a_second(render, seconds))
        peers.check_ringing(self.folder)
        for name in rivals:
            speeds = [MODES * RATE / cost / 1e6 for cost in costs[name]]
            yield f"{name}, a peer", spread(speeds, "M mode-samples/s"), ""
        for name, (_render, _seconds, goal) in works.items():
            work, figure, verdict = at_least(
                name, list(np.minimum(costs["Klank"], costs["Faust"]) / costs[name]), goal, "x"
            )
            yield work, f"{figure}; {np.median(np.divide(costs['fundsp'], costs[name])):.1f} x fundsp", verdict

    def against_fluidsynth(self) -> Iterator[Row]:
        data = os.environ.get("TIERCE_TEST_DATA")
        score = Path(data, "midi/pieces/bach-goldberg-1.mid") if data else Path("demo")
        if not self.setting.wants(work := f"{score.name} on the carillon, whole process"):
            return
        notes = json.loads(subprocess.check_output([self.tierce, "inspect", score, "--json"]))["notes"]
        theirs = self.folder / "fluidsynth.wav"
        commands = [(peers.fluidsynth(notes, theirs), theirs), (self.command(score), self.output)]
        costs = [[cpu_seconds(words) / soundfile.info(wav).duration for words, wav in commands] for _ in self.rounds]
        yield at_least(work, [a / b for a, b in costs], 6, "x FluidSynth")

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
            if not self.setting.wants(name):
                continue
            yield at_most(f"{name}: time", [cpu_seconds(large) / cpu_seconds(small) for _ in self.rounds], 11, "x")
            yield at_most(f"{name}: memory", [peak_megabytes(large) / peak_megabytes(small)], 11, "x")
        if self.setting.wants(work := "an hour's render: memory"):
            yield at_most(work, [peak_megabytes(length(3600)) / peak_megabytes(length(60))], 1.05, "x a minute's")
        if self.setting.wants(work := "a tail that dies away"):
            dying = self.bank(*MONO, t60=60)
            tails = [cpu_a_second(dying, 80, start=81) / cpu_a_second(dying, 80) for _ in self.rounds]
            yield at_most(work, tails, 1, "x a fresh strike")

    def bell_microseconds(self, tierce: Path, instrument: str) -> float:
        """What one ringing bell adds, as thirty that are struck again and again, less the cost of silence."""

        def ringing(notes: str) -> Renderer:
            words = ["render", "-o", str(self.output), "-i", instrument, "--notes", f"({notes})*60"]
            return lambda seconds: [tierce, *words, "--seconds", str(seconds)]

        chord = "[" + " ".join(map(str, range(67, 97))) + "]"
        return 1e6 * (cpu_a_second(ringing(chord), 20) - cpu_a_second(ringing("r"), 20)) / 30

    def models(self) -> Iterator[Row]:
        for name in ["carillon", "handbells", "handbells-waveguide", "fm-bells"]:
            if not self.setting.wants(work := f"one ringing bell of `{name}`"):
                continue
            earlier = self.setting.earlier if name in ("handbells-waveguide", "fm-bells") else None
            binaries = [self.tierce, earlier] if earlier else [self.tierce]
            costs = np.array([[self.bell_microseconds(binary, name) for binary in binaries] for _ in self.rounds])
            yield work, spread(list(costs[:, 0]), "µs a second"), ""
            if earlier:
                yield at_most("the same, against the earlier binary", list(costs[:, 0] / costs[:, 1]), 0.25, "x")
