#!/usr/bin/env python3
"""Reproduces the figures of the Harmony paper: makes the circuits, collects what is missing, and draws.

Statistics are saved as they arrive. After an interruption, run the same command again.
"""

import argparse
import math
import pathlib
import sys

from harmony_sinter._sampling.workers.local import available_cores
from paper import plan
from paper.circuit_files import write_circuits
from paper.reproduce import CORE_HOURS, collect_figures, draw_results
from paper.store import STATS

ROOT = pathlib.Path(__file__).resolve().parent.parent


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--figures", type=int, nargs="+", choices=plan.FIGURES, default=plan.FIGURES, metavar="N", help="1 to 12")
    add(
        "--budget",
        choices=CORE_HOURS,
        help="quick (default): 0.3 core-hours, into scratch/figures/. full: 10 core-hours, into results/",
    )
    add("--core_hours", type=float, help="another total, counting what the folder already holds")
    add("--out", type=pathlib.Path, help="another folder for the statistics, figures and page")
    add("--passes", nargs="+", choices=plan.PASSES, default=plan.PASSES, help="collect only these kinds of pass")
    add(
        "--distances",
        type=int,
        nargs="+",
        choices=plan.DISTANCES,
        default=plan.DISTANCES,
        metavar="D",
        help="collect only these",
    )
    where = parser.add_mutually_exclusive_group().add_argument
    where("--processes", type=int, default=len(available_cores()), help="worker processes (default: one per core)")
    where("--dask_scheduler", metavar="ADDRESS", help="collect on a Dask cluster")
    only = parser.add_mutually_exclusive_group().add_argument
    only("--plot-only", action="store_true", help="only redraw, by default from results/")
    only("--dry-run", action="store_true", help="only say what collecting would cost")

    args = parser.parse_args()
    args.budget = args.budget or ("full" if args.plot_only else "quick")
    args.out = args.out or ROOT / ("results" if args.budget == "full" else "scratch/figures")
    if args.core_hours is None:
        args.core_hours = CORE_HOURS[args.budget]
    if not 0 < args.core_hours < math.inf:
        parser.error(f"--core_hours must be a positive number, not {args.core_hours}")
    if not 1 <= args.processes <= 1024:
        parser.error(f"--processes must be from 1 to 1024, not {args.processes}")
    if args.plot_only and plan.jobs_for(args.figures) and not (args.out / STATS).is_file():
        parser.error(f"there is no {args.out / STATS} to draw from. Collect it by leaving out --plot-only")
    return args


def main() -> None:
    args = parse_arguments()
    try:
        if not (args.plot_only or args.dry_run):
            write_circuits(ROOT / "circuits")
        if not args.plot_only:
            collect_figures(
                args.out,
                figures=args.figures,
                passes=args.passes,
                distances=args.distances,
                core_hours=args.core_hours,
                processes=args.processes,
                dask_scheduler=args.dask_scheduler,
                dry_run=args.dry_run,
            )
        if not args.dry_run:
            print(f"Figures and verdicts: {draw_results(args.out, args.figures)}")
    except KeyboardInterrupt:
        print(f"\nStopped. Statistics so far are in {args.out}; the same command resumes.", file=sys.stderr)
        sys.exit(130)
    except (OSError, RuntimeError, ValueError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
