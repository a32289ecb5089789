"""The benchmarks that run in real time, on tierce's own clock."""

import random
import re
import subprocess
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
from timing import Row, Setting, Words, at_most, cpu_seconds, peak_megabytes

# Each is a built-in instrument too.
EFFECTS = ["stagger", "doublets", "lfo", "envelope", "morph", "spread", "air", "resonate", "sample", "belfry"]


class Performances:
    def __init__(self, setting: Setting) -> None:
        self.setting, self.tierce, self.folder = setting, setting.tierce, setting.folder
        self.carillon = subprocess.check_output([self.tierce, "builtins", "carillon"], text=True)
        self.instrument = self.folder / "carillon.toml"
        (self.folder / "config.toml").write_text("")

    def command(self, seconds: float, *words: str | Path) -> Words:
        usual = ["--backend", "none", "--rate", "48000", "--config", str(self.folder / "config.toml")]
        return [self.tierce, "play", *usual, "--seconds", str(seconds), *words]

    def start(self, seconds: float, *words: str | Path) -> subprocess.Popen[str]:
        """Returns when it says that it sounds."""
        process = subprocess.Popen(self.command(seconds, *words), stderr=subprocess.PIPE, text=True)
        if not any("ready" in line for line in process.stderr or []):
            raise SystemExit("tierce play did not start")
        return process

    def save(self, cents: float) -> None:
        """Retunes every bell, so that every ringing mode has to glide."""
        self.instrument.write_text(f"{self.carillon}\n[tuning]\na4 = {440 * 2 ** (cents / 1200)}\n")

    def save_one_bell(self, cents: float) -> None:
        def retuned(hz: re.Match[str]) -> str:
            return f"hz = {float(hz[1]) * 2 ** (cents / 1200)}"

        self.instrument.write_text(re.sub(r"hz = ([\d.]+)", retuned, self.carillon, count=20))

    def storm(self) -> Path:
        dice, score = random.Random(1), self.folder / "storm.toml"
        strikes = " ".join(f"{dice.randint(43, 103)}:0.01@{dice.randint(40, 127)}" for _ in range(3000))
        score.write_text(f"[[part]]\nnotes = '[{' '.join(map(str, range(43, 104)))}] {strikes}'\n")
        return score

    def high_load(self, instrument: str | Path, save: Callable[[float], None] | None = None) -> float:
        self.save(0)
        process = self.start(10, self.storm(), "-i", instrument, "--buffer", "64")
        for count in range(1, 10):
            time.sleep(1)
            if save:
                save(20 * (count % 2))
        return float(re.findall(r"p99.9 ([\d.]+)", process.communicate()[1])[0])

    def starting_ms(self) -> float:
        began = time.monotonic()
        process = self.start(0.1, "demo")
        ready = time.monotonic()
        process.communicate()
        return 1000 * (ready - began)

    def reloading_ms(self) -> float:
        """From the save to where the recording leaves an unedited render."""
        played, rendered = self.folder / "played.wav", self.folder / "rendered.wav"
        self.save(0)
        cpu_seconds(
            [self.tierce, "render", "demo", "-i", self.instrument, "--seconds=2", "--format=f32", "-o", rendered]
        )
        process = self.start(2, "demo", "-i", self.instrument, "--buffer", "128", "--record", played)
        ready = time.monotonic()
        time.sleep(1)
        saved = time.monotonic() - ready
        self.save(100)
        process.communicate()
        differs = abs(soundfile.read(played)[0] - soundfile.read(rendered)[0]).max(axis=1) > 1e-5
        return 1000 * (int(np.flatnonzero(differs)[0]) / 48_000 - saved)

    def idle_percent(self) -> float:
        process = self.start(6)

        def nanoseconds() -> int:
            return sum(
                int(path.read_text().split()[0]) for path in Path(f"/proc/{process.pid}").glob("task/*/schedstat")
            )

        before = nanoseconds()
        time.sleep(5)
        used = nanoseconds() - before
        process.communicate()
        return 100 * used / 5e9

    def rows(self) -> Iterator[Row]:
        storm, few = "61 bells at 64 frames", min(self.setting.rounds, 2)
        # The work, one measurement, how many are made, the goal and its unit.
        works: list[tuple[str, Callable[[], float], int, float, str]] = [
            (f"{storm}: load of 99.9 % of callbacks", partial(self.high_load, self.instrument), few, 15, "%"),
            (
                f"{storm}, one retuned each second",
                partial(self.high_load, self.instrument, self.save_one_bell),
                few,
                25,
                "%",
            ),
            (f"{storm}, all retuned each second", partial(self.high_load, self.instrument, self.save), few, 25, "%"),
            *[(f"{storm}, with `{name}`", partial(self.high_load, name), 1, 40, "%") for name in EFFECTS],
            ("from start to first sound", self.starting_ms, self.setting.rounds, 50, "ms"),
            ("from saving the carillon to hearing it", self.reloading_ms, self.setting.rounds, 50, "ms"),
            ("memory while playing the carillon", lambda: peak_megabytes(self.command(3, self.storm())), 1, 60, "MB"),
            ("silence", self.idle_percent, 1, 0.5, "% of a core"),
        ]
        for work, measure, rounds, goal, unit in works:
            if self.setting.wants(work):
                yield at_most(work, [measure() for _ in range(rounds)], goal, unit)
