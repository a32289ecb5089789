"""The engines that tierce is timed against: SuperCollider's Klank, Faust, fundsp and FluidSynth."""

import os
import struct
import subprocess
from pathlib import Path
from typing import Any

import midi_file
import numpy as np
import soundfile
from timing import Renderer, Words

MODES, RATE, T60, GAIN = 2048, 48_000, 200.0, 0.0004
HZ = np.linspace(60, 12_000, MODES)
# Modes in each unit: the fastest of the sizes tried.
BANK, FAUST_BANK = 64, 16
SOUND_FONT = "/usr/share/sounds/sf2/TimGM6mb.sf2"
TUBULAR_BELLS = 14


def klank_synthdef() -> bytes:
    """A version 2 SynthDef: Out(0, Klank(Impulse(0), modes)) for each bank of modes."""
    constants: list[float] = []

    def constant(value: float) -> tuple[int, int]:
        constants.append(value)
        return -1, len(constants) - 1

    def ugen(name: str, inputs: list[tuple[int, int]], outputs: int) -> bytes:
        head = bytes([len(name)]) + name.encode() + struct.pack(">biih", 2, len(inputs), outputs, 0)
        return head + b"".join(struct.pack(">ii", *i) for i in inputs) + b"\x02" * outputs

    ugens = [ugen("Impulse", [constant(0), constant(0)], 1)]
    for bank in HZ.reshape(-1, BANK):
        modes = [constant(value) for hz in bank for value in (hz, 2 * GAIN, T60)]
        ugens.append(ugen("Klank", [(0, 0), constant(1), constant(0), constant(1), *modes], 1))
        ugens.append(ugen("Out", [constant(0), (len(ugens) - 1, 0)], 0))
    head = (
        b"SCgf"
        + struct.pack(">ih", 2, 1)
        + b"\x04bank"
        + struct.pack(f">i{len(constants)}f", len(constants), *constants)
    )
    return head + struct.pack(">iii", 0, 0, len(ugens)) + b"".join(ugens) + struct.pack(">h", 0)


def osc_bundle(seconds: float, address: str, tags: str, body: bytes) -> bytes:
    def padded(text: str) -> bytes:
        return text.encode() + b"\0" * (4 - len(text) % 4)

    message = padded(address) + padded("," + tags) + body
    bundle = b"#bundle\0" + struct.pack(">Qi", int(seconds * 2**32), len(message)) + message
    return struct.pack(">i", len(bundle)) + bundle


def klank(folder: Path) -> Renderer:
    synthdef = klank_synthdef()
    blob = struct.pack(">i", len(synthdef)) + synthdef + b"\0" * (-len(synthdef) % 4)

    def command(seconds: float) -> Words:
        score = folder / "klank.osc"
        score.write_bytes(
            osc_bundle(0, "/d_recv", "b", blob)
            + osc_bundle(0, "/s_new", "si", b"bank\0\0\0\0" + struct.pack(">i", 1000))
            + osc_bundle(seconds, "/c_set", "ii", struct.pack(">ii", 0, 0))
        )
        options = ["-o", "1", "-z", "128", "-D", "0", "-m", "65536"]
        return ["scsynth", *options, "-N", str(score), "_", str(folder / "klank.wav"), str(RATE), "WAV", "float"]

    return command


FAUST_HOST = """
#include <cstdio>
#include <cstdlib>
#include <faust/dsp/dsp.h>
#include <faust/gui/meta.h>
#include <faust/gui/MapUI.h>
#include "bank.h"
int main(int, char** argv) {
  static mydsp banks[%(banks)d];
  for (int b = 0; b < %(banks)d; b++) {
    MapUI ui;
    banks[b].init(%(rate)d);
    banks[b].buildUserInterface(&ui);
    ui.setParamValue("low", 60 + b * %(span)f);
  }
  FILE* file = fopen(argv[2], "wb");
  float in[128] = {1}, out[128], *ins[] = {in}, *outs[] = {out};
  for (long left = atof(argv[1]) * %(rate)d / 128; left--; in[0] = 0) {
    float mix[128] = {};
    for (auto& bank : banks) {
      bank.compute(128, ins, outs);
      for (int i = 0; i < 128; i++) mix[i] += out[i];
    }
    fwrite(mix, 4, 128, file);
  }
  fclose(file);
}
"""


def faust(folder: Path) -> Renderer:
    step = HZ[1] - HZ[0]
    (folder / "bank.dsp").write_text(
        f'import("stdfaust.lib"); low = nentry("low", 60, 0, 20000, 0.001);\n'
        f"r = pow(0.001, 1 / ({T60} * ma.SR));\n"
        f"mode(w) = *({GAIN} * sin(w)) : + ~ (_ <: *(2 * r * cos(w)), (mem : *(0 - r * r)) :> _);\n"
        f"process = _ <: par(i, {FAUST_BANK}, mode(2 * ma.PI * (low + i * {step}) / ma.SR)) :> _;"
    )
    (folder / "host.cpp").write_text(
        FAUST_HOST % {"banks": MODES // FAUST_BANK, "rate": RATE, "span": step * FAUST_BANK}
    )
    subprocess.run(["faust", "bank.dsp", "-o", "bank.h"], cwd=folder, check=True)
    subprocess.run(["g++", "-O3", "-march=native", "-ffast-math", "host.cpp", "-o", "faust"], cwd=folder, check=True)
    return lambda seconds: [str(folder / "faust"), str(seconds), str(folder / "faust.raw")]


def fundsp(folder: Path, build_folder: Path) -> Renderer:
    """Built for this processor, as the Faust bank is."""
    manifest = Path(__file__).parent / "fundsp/Cargo.toml"
    build: Words = ["cargo", "build", "-q", "--release", "--locked", "--manifest-path", manifest]
    settings = {"RUSTFLAGS": "-C target-cpu=native", "CARGO_TARGET_DIR": str(build_folder)}
    subprocess.run(build, env=os.environ | settings, check=True)
    program, output = build_folder / "release/fundsp-bank", folder / "fundsp.raw"
    return lambda seconds: [program, *map(str, [RATE, T60, GAIN, seconds, output, *HZ])]


def check_ringing(folder: Path) -> None:
    """A peer that was silent, or had lost modes, would look fast."""
    for name, sound in [
        ("Klank", soundfile.read(folder / "klank.wav")[0]),
        ("Faust", np.fromfile(folder / "faust.raw", "f4")),
        ("fundsp", np.fromfile(folder / "fundsp.raw", "f4")),
    ]:
        level = sound[-RATE:].std() / (GAIN * (MODES / 2) ** 0.5 * 10 ** (-3 * (len(sound) / RATE - 0.5) / T60))
        if not 0.7 < level < 1.4:
            raise SystemExit(f"{name} did not ring as asked: its last second has {level:.2f} of the right level")


def fluidsynth(notes: list[dict[str, Any]], output: Path) -> Words:
    """Plays the notes on tubular bells, with its reverb and chorus off."""
    events = [(round(1000 * note["time"]), 0x90, note["key"], note["velocity"]) for note in notes]
    events += [(round(1000 * (note["time"] + note["length"])), 0x80, note["key"], 0) for note in notes]
    midi = midi_file.write(output.with_suffix(".mid"), [(0, 0xC0, TUBULAR_BELLS), *sorted(events)])
    return ["fluidsynth", "-niq", "-R0", "-C0", "-r", str(RATE), "-O", "s24", "-F", output, SOUND_FONT, midi]
