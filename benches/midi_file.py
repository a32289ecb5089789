"""MIDI files for the benchmarks."""

import struct
from collections.abc import Iterable
from pathlib import Path


def write(path: Path, events: Iterable[tuple[int, ...]]) -> Path:
    """Each event is its time in milliseconds, and then its bytes."""
    track, last_tick = bytearray(), 0
    for tick, *message in events:
        wait, last_tick = tick - last_tick, tick
        track += bytes([0x80 | wait >> 14, 0x80 | (wait >> 7 & 127), wait & 127, *message])
    track += b"\0\xff\x2f\0"
    path.write_bytes(struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, 500, b"MTrk", len(track)) + track)
    return path
