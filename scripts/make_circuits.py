#!/usr/bin/env python3
"""Writes the circuits behind the paper's figures."""

import argparse
import pathlib

from paper.circuit_files import write_circuits


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = pathlib.Path(__file__).resolve().parent.parent / "circuits"
    parser.add_argument("--out", type=pathlib.Path, default=default, help="folder to write (default: circuits/)")
    folder = parser.parse_args().out
    try:
        print(f"{len(write_circuits(folder))} circuits are current in {folder}")
    except OSError as error:
        parser.error(f"cannot write to {folder}: {error.strerror}. Choose another --out.")


if __name__ == "__main__":
    main()
