#!/usr/bin/env python3
"""Times the release binary and its peers in one run, and prints the table in docs/performance.md."""

import argparse
import tempfile
from pathlib import Path

from playing import Performances
from rendering import Renders

PARTS = ["banks", "fluidsynth", "live", "growth", "models"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS, help=f"some of: {' '.join(PARTS)}")
    parser.add_argument("--tierce", type=Path, default="target/release/tierce", help="the binary to measure")
    parser.add_argument("--rounds", type=int, default=5, help="how often each figure is measured")
    args = parser.parse_args()
    print("| work | median (lowest to highest) | goal |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        setting = (args.tierce.resolve(), Path(folder), args.rounds)
        renders, performances = Renders(*setting), Performances(*setting)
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
