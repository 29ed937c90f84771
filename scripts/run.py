"""Sets up a virtual environment in .venv, then runs the demonstration or the tests.

Needs only Python 3.11 or later and a C++17 compiler. Arguments after `test` go to pytest.
"""

from __future__ import annotations

import argparse
import collections
import concurrent.futures
import contextlib
import csv
import hashlib
import json
import os
import pathlib
import shutil
import subprocess
import sys
import time

ROOT = pathlib.Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")

TEST_EXTRAS = ("cluster", "interop", "notebook", "test")
CORES = min(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, 8)
# Many interpreters start, on a core each. The first leaves its bytecode for the others.
ENVIRONMENT = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""}

DEMO_FOLDER = ROOT / "scratch" / "demo"
DEMO_DISTANCES = (3, 5, 7)
DEMO_CIRCUITS = [ROOT / "circuits" / f"family=circuit,d={d},p=0.004,r={2 * d}.stim" for d in DEMO_DISTANCES]
DEMO_DECODERS = ("pymatching", "pymatching-correlated", "harmony_correlated", "harmony_layered_4_100", "harmony_fast")
DEMO_BASELINE = "pymatching-correlated"
DEMO_SHOTS = 150_000


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    demo = commands.add_parser("demo", help="compare the decoders with PyMatching under `sinter collect`")
    demo.add_argument("--shots", type=int, default=DEMO_SHOTS, help="shots for each circuit and decoder")
    commands.add_parser("test", help="run the tests", add_help=False)
    args, rest = parser.parse_known_args()
    if args.command == "test":
        set_up(TEST_EXTRAS)
        workers = ["--numprocesses", str(CORES), "--dist", "worksteal"]
        return subprocess.call([BIN / "python", "-m", "pytest", *workers, *rest], cwd=ROOT, env=ENVIRONMENT)
    if rest or args.shots < 1:
        parser.error("demo takes only --shots, a positive number")
    set_up(())
    run_demo(args.shots)
    return 0


def set_up(extras: tuple[str, ...]) -> None:
    """Installs any new dependencies, and compiles the checkout unless nothing that the build reads has changed."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"harmony-sinter needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if shutil.which("pip", path=str(BIN)) is None:
        print(f"Creating {VENV}", flush=True)
        run([sys.executable, "-m", "venv", VENV], "Could not create it. On Debian or Ubuntu, install python3-venv.")
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = {*project["dependencies"], *(each for extra in extras for each in project["optional-dependencies"][extra])}
    stamp, build = VENV / "installed.json", build_fingerprint()
    built, *installed = json.loads(stamp.read_text()) if stamp.exists() else [""]
    pip: list[str | pathlib.Path] = [BIN / "python", "-m", "pip", "install", "-qq", "--disable-pip-version-check"]
    with concurrent.futures.ThreadPoolExecutor() as pool:
        steps = []
        if not wanted <= set(installed):
            print("Installing dependencies.", flush=True)
            steps.append(pool.submit(run, [*pip, "--no-compile", *sorted(wanted)], "They could not be installed."))
        if built != build:
            print("Compiling harmony-sinter. This takes a minute or two, once.", flush=True)
            advice = "The build needs a C++17 compiler and Python's headers (on Debian: g++ and python3-dev)."
            steps.append(pool.submit(run, [*pip, "--no-deps", "--editable", "."], advice))
        for step in steps:
            step.result()
    stamp.write_text(json.dumps([build, *sorted(wanted.union(installed))]))


def build_fingerprint() -> str:
    digest = hashlib.sha256(str(ROOT).encode())
    for path in [ROOT / "pyproject.toml", ROOT / "CMakeLists.txt", *sorted(ROOT.glob("src/**/*.*"))]:
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()


def run(command: list[str | pathlib.Path], advice: str) -> None:
    if subprocess.call(command, cwd=ROOT):
        sys.exit(advice)


def run_demo(shots: int) -> None:
    DEMO_FOLDER.mkdir(parents=True, exist_ok=True)
    statistics, plot = DEMO_FOLDER / "stats.csv", DEMO_FOLDER / "error_rates.png"
    statistics.unlink(missing_ok=True)
    collect(statistics, shots)
    print_table(read_totals(statistics))
    run(
        [
            *(BIN / "sinter", "plot", "--in", statistics, "--out", plot),
            *("--x_func", "m.d", "--group_func", "decoder", "--xaxis", "Code distance"),
            *("--title", "Surface code, circuit noise p=0.004, 2d rounds", "--ymax", "0.04"),
        ],
        "Plotting failed.",
    )
    print(f"\nStatistics: {statistics}\nPlot:       {plot}")


def collect(statistics: pathlib.Path, shots: int) -> None:
    arguments = [
        *("collect", "--circuits", *(str(path.relative_to(ROOT)) for path in DEMO_CIRCUITS)),
        *("--decoders", *DEMO_DECODERS, "--custom_decoders_module_function", "harmony_sinter:sinter_decoders"),
        *("--max_shots", str(shots), "--processes", str(CORES), "--metadata_func", "auto"),
        *("--save_resume_filepath", str(statistics.relative_to(ROOT)), "--quiet"),
    ]
    print("\nsinter " + " ".join(arguments).replace(" --", " \\\n    --") + "\n", flush=True)
    goal = shots * len(DEMO_CIRCUITS) * len(DEMO_DECODERS)
    period, ending = (0.5, "\r") if sys.stdout.isatty() else (10, "\n")
    start = time.monotonic()
    with subprocess.Popen([BIN / "sinter", *arguments], cwd=ROOT, env=ENVIRONMENT) as sinter:
        while sinter.returncode is None:
            with contextlib.suppress(subprocess.TimeoutExpired):
                sinter.wait(period)
            done = sum(total["shots"] for total in read_totals(statistics).values())
            bar = "#" * int(30 * done / goal)
            print(
                f"[{bar:<30}] {done:,.0f} of {goal:,} shots, {time.monotonic() - start:.0f} s", end=ending, flush=True
            )
    if sinter.returncode or done < goal:
        sys.exit("\n`sinter collect` did not finish.")


def read_totals(statistics: pathlib.Path) -> dict[tuple[int, str], dict[str, float]]:
    """Sums sinter's rows by distance and decoder, leaving out a line that is still being written."""
    totals: dict[tuple[int, str], dict[str, float]] = collections.defaultdict(lambda: collections.defaultdict(float))
    lines = statistics.read_text().split("\n")[:-1] if statistics.exists() else []
    for row in csv.DictReader(lines, skipinitialspace=True):
        for column in ("shots", "errors", "seconds"):
            totals[json.loads(row["json_metadata"])["d"], row["decoder"]][column] += float(row[column])
    return totals


def print_table(totals: dict[tuple[int, str], dict[str, float]]) -> None:
    print(f"\n\n{'d':>2}  {'decoder':<22}{'shots':>10}{'errors':>8}{'ratio':>15}{'us/shot':>9}")
    for distance in DEMO_DISTANCES:
        baseline = totals[distance, DEMO_BASELINE]["errors"]
        for decoder in DEMO_DECODERS:
            shots, errors, seconds = (totals[distance, decoder][column] for column in ("shots", "errors", "seconds"))
            ratio = ""
            if errors and baseline and decoder != DEMO_BASELINE:
                ratio = f"{errors / baseline:.2f} +- {errors / baseline * (1 / errors + 1 / baseline) ** 0.5:.2f}"
            print(f"{distance:>2}  {decoder:<22}{shots:>10,.0f}{errors:>8,.0f}{ratio:>15}{1e6 * seconds / shots:>9.1f}")
        print()
    print(f"The ratio is to the errors of {DEMO_BASELINE}, with one standard deviation; lower is better.")
    print("Sinter samples fresh shots for each decoder, and its times include the sampling.")


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
