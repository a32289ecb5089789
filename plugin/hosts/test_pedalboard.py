"""The VST3 in pedalboard."""

import subprocess
import sys
from typing import Any

import numpy as np
import pedalboard
from common import (
    DAMPED,
    INSTRUMENT,
    LATENCY,
    MPE_NOTES,
    MPE_ZONE,
    NOTES,
    PEDAL_AND_WHEEL,
    RATE,
    RESONATOR,
    SECONDS,
    TONES,
    Piece,
    Sound,
    Trial,
    hz,
)
from pedalboard.io import AudioFile


def load(path: str = INSTRUMENT, **knobs: object) -> Any:  # noqa: ANN401
    plugin = pedalboard.load_plugin(path)
    for name, value in knobs.items():
        setattr(plugin, name, value)
    return plugin


def play(plugin: Any, piece: Piece, block: int = 512, rate: int = RATE) -> Sound:  # noqa: ANN401
    # pedalboard rounds times down.
    messages = [(bytes(message), (round(millisecond * rate / 1000) + 0.1) / rate) for millisecond, message in piece]
    return np.asarray(plugin(messages, duration=SECONDS, sample_rate=rate, buffer_size=block), dtype=np.float32)


class Pedalboard(Trial):
    def test_notes_sound_at_their_frames(self) -> None:
        plugin = load()
        self.assertEqual(plugin.reported_latency_samples, LATENCY)
        piece = [(millisecond // 10 * 10, message) for millisecond, message in NOTES]
        for rate, block in [(44_100, 17), (48_000, 512), (96_000, 8192)]:
            self.assert_same(play(plugin, piece, block, rate), self.render(piece, rate=rate), f"{rate} Hz by {block}")

    def test_pedal_wheel_and_mpe(self) -> None:
        """This host moves every controller to the start of its block, so the pieces have theirs there."""
        plugin = load(dampers="release")
        for block in [8, 500, 4000]:
            self.assert_same(play(plugin, PEDAL_AND_WHEEL, block), self.render(PEDAL_AND_WHEEL, *DAMPED), f"by {block}")
        wanted = self.render(MPE_ZONE + MPE_NOTES, *DAMPED)
        self.assert_same(play(plugin, MPE_ZONE + MPE_NOTES, 500), wanted, "MPE by messages")
        self.assert_same(play(load(dampers="release", mpe=True), MPE_NOTES, 500), wanted, "MPE by the switch")

    def test_the_knobs_follow_the_instrument(self) -> None:
        plugin = load()
        for name, temperament in [("ring", "equal"), ("meantone", "meantone"), ("carillon", "as-cast")]:
            plugin.instrument = name
            self.assert_same(play(plugin, NOTES), self.render(NOTES, "-i", name), name)
            self.assertEqual((plugin.instrument, plugin.temperament), (name, temperament))

    def test_a_project_opens_without_its_file(self) -> None:
        (self.own / "mine.toml").write_text("extends = 'handbells'\nfoundry.decay = 0.3\n")
        wanted = self.render(NOTES, "-i", str(self.own / "mine.toml"), "--set", "tuning.temperament=just")
        state = load(instrument="mine", temperament="just").raw_state
        (self.own / "mine.toml").unlink()
        (self.own / "another.toml").write_text(TONES)
        plugin = load()
        plugin.raw_state = state
        self.assert_same(play(plugin, NOTES), wanted, "reopened")
        self.assertEqual(plugin.parameters["instrument"].string_value, "mine")

    def test_a_save_retunes_the_ringing_bell(self) -> None:
        (self.own / "mine.toml").write_text(TONES)
        plugin = load(instrument="mine")
        self.assertAlmostEqual(hz(play(plugin, [(0, [0x90, 69, 127])])[0, 1000:]), 440, places=2)
        (self.own / "mine.toml").write_text("tuning.a4 = 415\n" + TONES)
        pitches = (hz(plugin([], 0.1, RATE, buffer_size=512, reset=False)[0]) for _ in range(3000))
        self.assertTrue(any(abs(pitch - 415) < 0.01 for pitch in pitches))

    def test_the_resonator(self) -> None:
        noise = np.random.default_rng(1).uniform(-0.1, 0.1, (2, RATE * SECONDS)).astype(np.float32)
        noise[:, RATE // 4 :] = 0
        with AudioFile(str(self.home / "input.wav"), "w", RATE, 2, bit_depth=32) as file:
            file.write(noise)
        wanted = self.render([], "-i", "resonate", "--input", str(self.home / "input.wav"))
        self.assert_same(load(RESONATOR)(noise, RATE), wanted, "the resonator", latency=0)

    def test_it_prints_nothing_and_leaves_no_thread(self) -> None:
        script = f"""
import gc, pathlib, pedalboard
def workers():
    return sum(name.read_text() == "tierce\\n" for name in pathlib.Path("/proc/self/task").glob("*/comm"))
plugins = [pedalboard.load_plugin({INSTRUMENT!r}) for _ in range(16)]
assert all(abs(plugin([(bytes([0x90, 60, 99]), 0)], 0.2, 48000)).max() > 0.01 for plugin in plugins)
assert workers() == 16
del plugins
gc.collect()
assert workers() == 0
"""
        ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
        self.assertEqual((ran.returncode, ran.stdout, ran.stderr), (0, "", ""))
