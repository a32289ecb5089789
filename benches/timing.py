"""What a command costs, and figures with their spread."""

import re
import resource
import statistics
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

Words = Sequence[str | Path]
# From the seconds of sound that are wanted to the command that renders them.
Renderer = Callable[[float], Words]
# What was measured, the figure, and the goal with whether it is met.
Row = tuple[str, str, str]


@dataclass
class Setting:
    """What to measure, and how often."""

    tierce: Path
    # An earlier binary, for the rows that are held against one.
    earlier: Path | None
    folder: Path
    rounds: int
    only: str

    def wants(self, work: str) -> bool:
        return re.search(self.only, work) is not None


def cpu_seconds(command: Words) -> float:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    ran = subprocess.run(command, capture_output=True, text=True, check=False)
    if ran.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{ran.stderr}")
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def cpu_a_second(render: Renderer, seconds: float, start: float = 1) -> float:
    """CPU seconds for each second of sound after `start`. The difference of two renders leaves start-up out."""
    short = cpu_seconds(render(start))
    return (cpu_seconds(render(start + seconds)) - short) / seconds


def peak_megabytes(command: Words) -> float:
    """Read from /proc while it runs, since the figure that wait4 gives includes this process's own."""
    peak = 0.0
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
            peak = float(found[1]) * 1024 / 1e6 if found else peak
            time.sleep(0.005)
    if process.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} failed")
    return peak


def spread(values: Sequence[float], unit: str) -> str:
    """The median, with the lowest and the highest."""
    middle = statistics.median(values)
    digits = 0 if middle >= 20 else 1 if middle >= 2 else 2
    extremes = f" ({min(values):.{digits}f} to {max(values):.{digits}f})" if len(values) > 1 else ""
    return f"{middle:.{digits}f} {unit}{extremes}"


def at_least(work: str, values: Sequence[float], goal: float, unit: str) -> Row:
    return (
        work,
        spread(values, unit),
        f"at least {goal:g}" + ("" if statistics.median(values) >= goal else ": **missed**"),
    )


def at_most(work: str, values: Sequence[float], goal: float, unit: str) -> Row:
    return (
        work,
        spread(values, unit),
        f"at most {goal:g}" + ("" if statistics.median(values) <= goal else ": **missed**"),
    )
