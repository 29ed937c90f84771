"""Writes the circuits of the figures, named so that `sinter collect --metadata_func auto` reads their parameters."""

import pathlib

from paper.plan import all_points


def write_circuits(folder: pathlib.Path) -> list[pathlib.Path]:
    """Writes the circuits that are missing or out of date, and returns the paths of all of them."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for point in all_points():
        path = folder / point.file_name
        text = f"{point.circuit()}\n".encode()
        if not path.is_file() or path.read_bytes() != text:
            path.write_bytes(text)
        paths.append(path)
    return paths
