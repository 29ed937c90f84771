"""The program that derivation.py runs. It reads a request as JSON, and writes a model or Stim's reason for none."""

import contextlib
import json
import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import stim

# Exit statuses. Any other, such as death by a signal, means that memory ran out.
PYTHON_FAILED = 1
REFUSED = 64
_OUT_OF_MEMORY = 65

_INSTRUCTIONS_AT_ONCE = 1000


def first_model(circuit: "stim.Circuit", attempts: Sequence[dict[str, bool]]) -> "stim.DetectorErrorModel":
    for options in attempts[:-1]:
        try:
            return circuit.detector_error_model(approximate_disjoint_errors=True, **options)
        except ValueError:
            continue
    return circuit.detector_error_model(approximate_disjoint_errors=True, **attempts[-1])


@contextlib.contextmanager
def _memory_limit(allowance: int) -> Iterator[None]:
    """Only Linux enforces this. Elsewhere the child still keeps a crash from the parent."""
    if sys.platform != "linux":
        yield
        return
    import resource

    with open("/proc/self/statm") as sizes:
        limit = int(sizes.read().split()[0]) * resource.getpagesize() + allowance
    inherited, hard = resource.getrlimit(resource.RLIMIT_AS)
    if inherited == resource.RLIM_INFINITY or limit < inherited:
        resource.setrlimit(resource.RLIMIT_AS, (limit, hard))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    yield
    resource.setrlimit(resource.RLIMIT_AS, (inherited, hard))


def _main(folder_of_stim: str) -> int:
    sys.path.append(folder_of_stim)
    import stim

    try:
        request = json.load(sys.stdin.buffer)
        with _memory_limit(request["allowance"]):
            model = first_model(stim.Circuit(request["circuit"]), request["attempts"])
        # In slices, because `str` would need the model's memory again, and cuts its text short if it cannot have it.
        for start in range(0, len(model), _INSTRUCTIONS_AT_ONCE):
            sys.stdout.buffer.write(f"{model[start : start + _INSTRUCTIONS_AT_ONCE]}\n".encode())
    except (ValueError, IndexError) as error:
        sys.stdout.buffer.write(str(error).encode())
        return REFUSED
    except MemoryError:
        return _OUT_OF_MEMORY
    return 0


if __name__ == "__main__":
    sys.exit(_main(sys.argv[1]))
