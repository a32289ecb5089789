"""The benchmarks that run in real time, on tierce's own clock."""

import random
import re
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import soundfile
from timing import Row, Words, at_most, cpu_seconds, peak_megabytes


class Performances:
    def __init__(self, tierce: Path, folder: Path, rounds: int) -> None:
        self.tierce, self.folder, self.rounds = tierce, folder, range(rounds)
        self.carillon = subprocess.check_output([tierce, "builtins", "carillon"], text=True)
        self.instrument = folder / "carillon.toml"
        (folder / "config.toml").write_text("")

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

        self.instrument.write_text(re.sub(r"hz = ([\d.]+)", retuned, self.carillon, count=80))

    def storm(self) -> Path:
        dice, score = random.Random(1), self.folder / "storm.toml"
        strikes = " ".join(f"{dice.randint(43, 103)}:0.01@{dice.randint(40, 127)}" for _ in range(3000))
        score.write_text(f"[[part]]\nnotes = '[{' '.join(map(str, range(43, 104)))}] {strikes}'\n")
        return score

    def high_load(self, save: Callable[[float], None] | None) -> float:
        self.save(0)
        process = self.start(10, self.storm(), "-i", self.instrument, "--buffer", "64")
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
        for work, save in [
            ("61 bells, 100 strikes a second, 64 frames: load of 99.9 % of callbacks", None),
            ("the same, with one bell retuned once a second", self.save_one_bell),
            ("the same, with every bell retuned once a second", self.save),
        ]:
            yield at_most(work, [self.high_load(save) for _ in self.rounds], 15, "%")
        yield at_most("from start to first sound", [self.starting_ms() for _ in self.rounds], 100, "ms")
        yield at_most("from saving the carillon to hearing it", [self.reloading_ms() for _ in self.rounds], 100, "ms")
        yield at_most("memory while playing the carillon", [peak_megabytes(self.command(3, self.storm()))], 50, "MB")
        yield at_most("silence", [self.idle_percent() for _ in self.rounds], 0.5, "% of a core")
