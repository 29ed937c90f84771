"""What all folders of results share: one run writes each, and a page that cannot be written loses no work."""

import contextlib
import json
import os
import pathlib
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from harmony_sinter._errors import reason
from harmony_sinter._files.lock import sole_writer
from harmony_sinter._files.output import whole_file
from harmony_sinter._files.text import FileError, Path, decoded

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def sole_writer_in(folder: Path | None, name: str) -> contextlib.AbstractContextManager[None]:
    """Locks the folder by its main file. Without a folder it does nothing."""
    if folder is not None and os.path.exists(folder) and not os.path.isdir(folder):
        raise FileError(f"{folder} is a file. Give a folder for the results.")
    return contextlib.nullcontext() if folder is None else sole_writer(pathlib.Path(folder, name))


def attempt_to_write(path: pathlib.Path, write: Callable[[pathlib.Path], None]) -> bool:
    """Returns whether it could. A failure only warns, so that it hides no results and no error."""
    try:
        write(path)
    except Exception as error:  # Matplotlib fails in many ways.
        warnings.warn(
            f"{path} is not up to date: {reason(error)} Run again to write it; no shots are lost.", stacklevel=1
        )
        return False
    return True


def replace_figure(path: Path, figure: "Figure") -> None:
    with whole_file(path) as stream:
        figure.savefig(stream, format="png")


def read_record(path: pathlib.Path, blank: Any, is_sound: Callable[[Any], bool], expected: str) -> Any:
    """A JSON file, or `blank` if there is none. It must have the type of that, and pass `is_sound`."""
    if not path.exists():
        return blank
    try:
        with path.open("rb") as stream, decoded(stream) as text:
            record = json.load(text)
        if not isinstance(record, type(blank)) or not is_sound(record):
            raise ValueError("it has other contents")
    except (ValueError, RecursionError) as error:
        raise FileError(f"{path} is not {expected} ({error}). Repair or move it, or choose another folder.") from error
    return record
