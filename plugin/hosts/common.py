"""What the trials in real hosts share: a piece, `tierce render` to compare with, and an empty home folder."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

import mido
import numpy as np
from numpy.typing import NDArray
from pedalboard.io import AudioFile

Sound = NDArray[np.float32]
# MIDI messages, each at its millisecond.
Piece = list[tuple[int, list[int]]]

TARGET = Path(os.environ.get("TIERCE_TARGET", "target")).resolve()
TIERCE = os.environ.get("TIERCE", str(TARGET / "debug" / "tierce"))
INSTRUMENT = str(TARGET / "plugin" / "tierce.vst3")
RESONATOR = str(TARGET / "plugin" / "tierce-resonator.vst3")
RATE = 48_000
LATENCY = 48
SECONDS = 1
DAMPED = ["--set", "keyboard.damping=release"]
TONES = "[[bell]]\nnote = 69\nmodes = [{ ratio = 1, t60 = 600, gain = 0.2, partial = 'prime' }]\n"

NOTES: Piece = [
    (0, [0x90, 60, 110]),
    (125, [0x91, 67, 64]),
    (375, [0x80, 60, 0]),
    (500, [0x90, 60, 99]),
    (625, [0x81, 67, 0]),
    (875, [0x80, 60, 0]),
]
PEDAL_AND_WHEEL: Piece = sorted(
    [*NOTES, (250, [0xB0, 64, 64]), (250, [0xE1, 5, 100]), (500, [0xE0, 0, 20]), (750, [0xB0, 64, 0])],
    key=lambda event: (event[0], event[1][0] < 0xA0),
)
MPE_ZONE: Piece = [(0, [0xB0, 101, 0]), (0, [0xB0, 100, 6]), (0, [0xB0, 6, 15])]
MPE_NOTES: Piece = [(250, [0xE1, 0, 66]), (250, [0x91, 60, 100]), (500, [0xE1, 0, 60]), (875, [0x81, 60, 0])]


def read(path: Path) -> Sound:
    with AudioFile(str(path)) as file:
        return np.asarray(file.read(file.frames), dtype=np.float32)


def hz(samples: Sound) -> float:
    """Of one pure tone, by its rising zero crossings."""
    rising = np.flatnonzero((samples[:-1] < 0) & (samples[1:] >= 0))
    times = rising + samples[rising] / (samples[rising] - samples[rising + 1])
    return float((len(times) - 1) * RATE / (times[-1] - times[0]))


def place(name: str) -> float:
    """The position on the `instrument` knob, from 0 to 1, of a built-in or of the user's only file, `mine`."""
    names = sorted(path.stem for path in (Path(__file__).parents[2] / "instruments").glob("*.toml"))
    return [*names, "mine"].index(name) / 127


class Trial(unittest.TestCase):
    def setUp(self) -> None:
        self.home = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.own = self.home / "tierce" / "instruments"
        self.own.mkdir(parents=True)
        os.environ["XDG_CONFIG_HOME"] = str(self.home)

    def midi_file(self, piece: Piece) -> Path:
        file, last = mido.MidiFile(type=0, ticks_per_beat=500), 0
        track = file.add_track()
        for millisecond, message in piece:
            track.append(mido.Message.from_bytes(message, time=millisecond - last))
            last = millisecond
        track.append(mido.MetaMessage("end_of_track", time=1000 * SECONDS))
        file.save(self.home / "piece.mid")
        return self.home / "piece.mid"

    def render(self, piece: Piece, *arguments: str, rate: int = RATE) -> Sound:
        output = self.home / "wanted.wav"
        command = [TIERCE, "render", *([str(self.midi_file(piece))] if piece else []), *arguments, "-o", str(output)]
        command += ["--seconds", str(SECONDS), "--rate", str(rate), "--format", "f32"]
        subprocess.run(command, check=True, capture_output=True)
        return read(output)

    def assert_same(self, sound: Sound, wanted: Sound, what: str, latency: int = LATENCY) -> None:
        frames = wanted.shape[1] - LATENCY
        self.assertGreater(np.abs(wanted).max(), 0.01)
        difference = np.abs(sound[:, latency : latency + frames] - wanted[:, :frames]).max()
        db = 20 * np.log10(max(float(difference), 1e-10))
        print(f"  {type(self).__name__}, {what}: {f'{db:.0f} dBFS' if difference else 'identical'}")
        self.assertLess(db, -90, what)

    def assert_a4_rises(self, left: Sound) -> None:
        """From 440 Hz at 0.2 s to 480 Hz at 0.6 s, no more than 70 ms late."""
        self.assertAlmostEqual(hz(left[1000 : RATE // 5]), 440, places=2)
        self.assertAlmostEqual(hz(left[int(0.39 * RATE) : int(0.41 * RATE)]), 456.5, delta=3.5)
        self.assertAlmostEqual(hz(left[int(0.7 * RATE) : int(0.9 * RATE)]), 480, places=2)
        # A step would stand out in the third difference, where the tone itself is 72 dB down.
        self.assertLess(np.abs(np.diff(left[1000 : int(0.9 * RATE)], 3)).max(), 1e-4)
