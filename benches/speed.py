#!/usr/bin/env python3
"""Times the release binary and its peers in one run, and prints the table in docs/performance.md."""

import argparse
import os
import tempfile
from pathlib import Path

from playing import Performances
from rendering import Renders
from timing import Setting

PARTS = ["banks", "fluidsynth", "live", "growth", "models"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS, help=f"some of: {' '.join(PARTS)}")
    parser.add_argument("--tierce", type=Path, default="target/release/tierce", help="the binary to measure")
    parser.add_argument("--rounds", type=int, default=5, help="how often a figure is measured, at most")
    parser.add_argument("--only", default="", metavar="REGEX", help="only the rows whose work matches")
    parser.add_argument("--earlier", type=Path, help="an earlier binary, to hold the waveguide and FM bells against")
    args = parser.parse_args()
    # Most laptops have nothing wider. A processor without it uses its own best.
    os.environ.setdefault("TIERCE_SIMD", "avx2")
    print("| work | median (lowest to highest) | goal |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        setting = Setting(args.tierce.resolve(), args.earlier, Path(folder), args.rounds, args.only)
        renders, performances = Renders(setting), Performances(setting)
        parts = [
            renders.against_the_banks,
            renders.against_fluidsynth,
            performances.rows,
            renders.growth,
            renders.models,
        ]
        for part in args.parts:
            for row in parts[PARTS.index(part)]():
                print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
