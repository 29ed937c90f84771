"""Measures speed and accuracy against peers on identical shots. The whole run takes a few hours."""

import argparse
import math
import os
import shutil
import sys
from pathlib import Path

from benchmarks.cases import Cases
from benchmarks.groups import all_groups, selected, with_families
from benchmarks.pages import write_pages
from benchmarks.run import redraw_race, run

ROOT = Path(__file__).resolve().parent.parent
PUBLISHED_FOLDER = ROOT / "results" / "benchmark"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    names = with_families(all_groups())
    add("--only", nargs="+", choices=names, default=names, metavar="GROUP", help=f"any of {', '.join(names)}")
    add("--scale", type=float, default=1, help="multiplies every number of shots")
    data = os.environ.get("HARMONY_TEST_DATA", ROOT.parent / "shared" / "data")
    add("--data", type=Path, default=data, help="folder of clones of other people's repositories, and hardware data")
    out = ROOT / "scratch" / "benchmark"
    add("--out", type=Path, default=out, help="folder for results; those of the same code and inputs are not retaken")
    add("--max_seconds", type=float, default=math.inf, help="stop each long count after this; the next run continues")
    add("--tesseract_python", metavar="PROGRAM", help="a Python 3.13 whose tesseract-decoder has the two-pass mode")
    add(
        "--write_pages",
        action="store_true",
        help="only rewrite the manual's tables and the race's plot from results/benchmark",
    )

    args = parser.parse_args()
    if not 0 < args.scale < math.inf:
        parser.error(f"--scale must be a positive number, such as 0.1, got {args.scale}")
    if not args.max_seconds > 0:
        parser.error(f"--max_seconds must be a positive number, got {args.max_seconds}")
    if args.tesseract_python and not shutil.which(args.tesseract_python):
        parser.error(f"--tesseract_python must name a Python interpreter. There is no program {args.tesseract_python}")
    return args


def main() -> None:
    args = parse_arguments()
    groups = all_groups()
    data = args.data if args.data.is_dir() else None
    cases = Cases(data, args.scale, args.out, args.max_seconds, args.tesseract_python)
    try:
        if args.write_pages:
            redraw_race(PUBLISHED_FOLDER)
            for page in write_pages(ROOT, PUBLISHED_FOLDER):
                print(f"Rewrote {page}")
        else:
            run({name: groups[name] for name in selected(groups, args.only)}, cases, args.out)
    except KeyboardInterrupt:
        print(f"\nStopped. Results so far are in {args.out}; the same command resumes.", file=sys.stderr)
        sys.exit(130)
    except (OSError, ValueError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
