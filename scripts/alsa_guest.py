#!/usr/bin/env python3
"""Tries tierce on real ALSA, in a QEMU guest with Debian's kernel: a virtual keyboard in, the loopback card out.

Usage: alsa_guest.py TIERCE WORK_FOLDER. scripts/alsa_guest.sh is what the guest does.
"""

import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import soundfile

MODULES = ["snd-seq", "snd-seq-dummy", "snd-virmidi", "snd-aloop"]
BELL = """keyboard = { damping = "release", release = 0.05 }
[[bell]]
note = "A4"
modes = [{ hz = 440, t60 = 1000, gain = 0.3 }]
"""
# Each recording that the guest makes, with the pitch that it must hold. 0 is silence.
EXPECTED_HZ = {
    "at-start": 440,
    "unplugged": 0,
    "replugged": 880,
    "replugged-at-once": 220,
    "system-exclusive": 466,
    "sensing-stopped": 0,
    "card-back": 440,
}
EXPECTED_WORDS = [
    "virtual port offered",
    "ready again",
    "tierce ended with 0",
    "connected 40 ports",
    "following the MIDI clock",
    "heard 1 of the leader's ports",
    "the MIDI clock has stopped",
    "clock: faticksfc",
]


def output(*command: str | Path, cwd: Path | None = None) -> str:
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def fetch_kernel(work: Path) -> Path:
    """Unpacks Debian's kernel package without installing it."""
    kernel = work / "kernel"
    if not list(kernel.glob("lib/modules/*/modules.dep")):
        package = re.findall(r"Depends: (linux-image-\S+)", output("apt-cache", "depends", "linux-image-amd64"))[0]
        print(f"fetching {package}")
        output("apt-get", "download", package, cwd=work)
        archive = next(work.glob(f"{package}_*.deb"))
        output("dpkg-deb", "--extract", archive, kernel)
        archive.unlink()
        if not (kernel / "lib").exists():
            (kernel / "lib").symlink_to("usr/lib")
        output("/sbin/depmod", "--basedir", kernel, next(kernel.glob("lib/modules/*")).name)
    return kernel


def add_file(root: Path, source: Path, inside: str) -> None:
    (root / inside).parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(source, root / inside)


def add_program(root: Path, program: Path) -> None:
    add_file(root, program, f"bin/{program.name}")
    linked = subprocess.run(["ldd", program], capture_output=True, text=True, check=False).stdout
    for library in re.findall(r"(/\S+) \(0x", linked):
        add_file(root, Path(library), library.lstrip("/"))


def build_initrd(tierce: Path, kernel: Path, work: Path) -> Path:
    root = work / "root"
    shutil.rmtree(root, ignore_errors=True)
    for program in [
        tierce,
        *(Path(shutil.which(name) or name) for name in ["busybox", "amidi", "arecord", "aconnect"]),
    ]:
        add_program(root, program)
    shutil.copytree("/usr/share/alsa", root / "usr/share/alsa", ignore_dangling_symlinks=True)
    version = next(kernel.glob("lib/modules/*")).name
    needed = output("/sbin/modprobe", "--dirname", kernel, "-S", version, "--show-depends", "-i", "-a", *MODULES)
    for index, module in enumerate(dict.fromkeys(re.findall(r"insmod (\S+)", needed))):
        add_file(root, Path(module), f"modules/{index:02}-{Path(module).name}")
    add_file(root, Path(__file__).with_suffix(".sh"), "init")
    (root / "init").chmod(0o755)
    (root / "bell.toml").write_text(BELL)
    subprocess.run("find . | cpio --quiet -o -H newc > ../initrd", shell=True, cwd=root, check=True)
    return work / "initrd"


def boot(kernel: Path, initrd: Path, results: Path) -> str:
    machine = ["qemu-system-x86_64", "-m", "512", "-smp", "2", "-display", "none", "-nic", "none", "-no-reboot"]
    system = ["-kernel", str(next(kernel.glob("boot/vmlinuz*"))), "-initrd", str(initrd)]
    serial = ["-append", "console=ttyS0 quiet panic=-1", "-serial", "stdio", "-serial", f"file:{results}"]
    guest = subprocess.run([*machine, *system, *serial], stdin=subprocess.DEVNULL, capture_output=True, timeout=600)
    return (guest.stdout + guest.stderr).decode(errors="replace")


def heard_hz(recording: Path) -> float:
    samples, rate = soundfile.read(recording, always_2d=True)
    spectrum = abs(np.fft.rfft(samples[:, 0] * np.hanning(len(samples))))
    return 0.0 if abs(samples).max() < 1e-3 else float(spectrum.argmax() * rate / len(samples))


def main() -> int:
    tierce, work = (Path(argument).resolve() for argument in sys.argv[1:])
    work.mkdir(parents=True, exist_ok=True)
    kernel = fetch_kernel(work)
    log = boot(kernel, build_initrd(tierce, kernel, work), work / "results.tar")
    print(log)
    shutil.rmtree(work / "heard", ignore_errors=True)
    with tarfile.open(work / "results.tar") as results:
        results.extractall(work)
    checks = {words: words in log for words in EXPECTED_WORDS}
    for name, hz in EXPECTED_HZ.items():
        heard = heard_hz(work / "heard" / f"{name}.wav")
        checks[f"{name}: {heard:.0f} Hz for {hz}"] = abs(heard - hz) <= 0.02 * hz
    for name, passed in checks.items():
        print("ok    " if passed else "FAILED", name)
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
