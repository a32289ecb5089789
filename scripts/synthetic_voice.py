#!/usr/bin/env python3
"""Writes instruments/sounds/synthetic-voice.wav: one second of a sung "ah" at A4, which loops without a seam."""

import math
import struct
import wave
from pathlib import Path

RATE = 22_050
PITCH_HZ = 440
VIBRATO_HZ = 5
VIBRATO_DEPTH = 0.008
# Centre, bandwidth and level of each formant of a treble's "ah".
FORMANTS = [(850, 160, 1.0), (1250, 180, 0.6), (2900, 260, 0.12), (3900, 300, 0.08)]


def level(hz: float) -> float:
    chest = 0.9 * (PITCH_HZ / hz) ** 3
    return chest + sum(gain / math.hypot(1, 2 * (hz - centre) / width) for centre, width, gain in FORMANTS)


def sample(seconds: float) -> float:
    sway = math.tau * VIBRATO_HZ * seconds
    phase = PITCH_HZ * (math.tau * seconds + VIBRATO_DEPTH * math.sin(sway) / VIBRATO_HZ)
    hz = PITCH_HZ * (1 + VIBRATO_DEPTH * math.cos(sway))
    return sum(level(harmonic * hz) * math.sin(harmonic * phase) for harmonic in range(1, 16))


def main() -> None:
    sound = [sample(frame / RATE) for frame in range(RATE)]
    scale = 32_000 / max(map(abs, sound))
    with wave.open(str(Path(__file__).parent.parent / "instruments/sounds/synthetic-voice.wav"), "wb") as file:
        file.setparams((1, 2, RATE, len(sound), "NONE", ""))
        file.writeframes(struct.pack(f"<{len(sound)}h", *(round(scale * value) for value in sound)))


if __name__ == "__main__":
    main()
