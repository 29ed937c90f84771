"""Jobs, pickled for workers."""

import contextlib
import dataclasses
import functools
import pathlib
import pickle
import sys
import sysconfig
import uuid
from types import ModuleType

from harmony_sinter._sampling.jobs import Job, describe


@dataclasses.dataclass(frozen=True)
class PickledJob:
    """A job on its way to a worker.

    Attributes:
        run: Names the collection.
        key: Names the job.
        with_code: The job again, with the code that it needs from the user's own modules, for a worker without them.
    """

    run: str
    key: str
    pickled: bytes
    with_code: bytes | None

    def open(self) -> Job:
        try:
            return pickle.loads(self.pickled)
        except (ImportError, AttributeError) as error:
            if self.with_code is None:
                raise ImportError(f"{error}. Install the decoder's package on every worker.") from error
            return pickle.loads(self.with_code)


class Pickler:
    """Pickles the jobs of one run."""

    def __init__(self, *, send_code: bool) -> None:
        self.run = uuid.uuid4().hex
        self._send_code = send_code

    def dump(self, job: Job) -> PickledJob:
        import cloudpickle

        try:
            pickled = cloudpickle.dumps(job)
        except (pickle.PicklingError, TypeError) as error:
            raise ValueError(
                f"Cannot send {describe(job)} to a worker. A decoder must be picklable: {error}"
            ) from error
        with_code = self._with_code(job) if self._send_code else None
        return PickledJob(self.run, uuid.uuid4().hex, pickled, None if with_code == pickled else with_code)

    def _with_code(self, job: Job) -> bytes | None:
        import cloudpickle

        with contextlib.ExitStack() as stack:
            registered = cloudpickle.list_registry_pickle_by_value()
            for module in self._own_modules:
                if module.__name__ not in registered and sys.modules.get(module.__name__) is module:
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            try:
                return cloudpickle.dumps(job)
            except Exception:  # A module's globals can hold anything. Workers that have the module still manage.
                return None

    @functools.cached_property
    def _own_modules(self) -> list[ModuleType]:
        """The loaded modules that are neither installed nor part of Python or of this package."""
        standard = pathlib.Path(sysconfig.get_path("stdlib"))
        own = []
        for name, module in list(sys.modules.items()):
            file = getattr(module, "__dict__", {}).get("__file__")
            if not isinstance(file, str) or name.partition(".")[0] in ("harmony_sinter", "__main__", "__mp_main__"):
                continue
            path = pathlib.Path(file)
            installed = path.is_relative_to(standard) or {"site-packages", "dist-packages"} & set(path.parts)
            if path.suffix == ".py" and not installed and isinstance(module, ModuleType) and module.__name__ == name:
                own.append(module)
        return own
