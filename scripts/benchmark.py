"""Measures every speed and accuracy target against peers on identical shots. The whole run takes about an hour."""

import argparse
import math
import os
from pathlib import Path

from harmony_sinter._benchmark.cases import Cases
from harmony_sinter._benchmark.run import GROUPS, run

ROOT = Path(__file__).resolve().parent.parent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=GROUPS, default=list(GROUPS), help="groups to measure")
    parser.add_argument("--scale", type=float, default=1, help="multiplies every number of shots")
    data = os.environ.get("HARMONY_TEST_DATA", ROOT.parent / "shared" / "data")
    parser.add_argument("--data", type=Path, default=data, help="folder of third-party circuits and hardware data")
    out = ROOT / "scratch" / "benchmark"
    parser.add_argument("--out", type=Path, default=out, help="folder for results; groups that it holds are not rerun")
    args = parser.parse_args()
    if not 0 < args.scale < math.inf:
        parser.error(f"--scale must be a positive number, such as 0.1, got {args.scale}")
    run(args.only, Cases(args.data if args.data.is_dir() else None, args.scale), args.out)


if __name__ == "__main__":
    main()
