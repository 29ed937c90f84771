import json
import os
import pathlib
import subprocess
import sys
import time

import pytest

# Dask serves health checks even with its dashboard off, by default on every interface.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    """A scheduler and workers, each a process of its own on loopback."""

    def __init__(self, folder):
        self.folder = folder
        self.processes = []
        self.client = None

    def start(self, workers):
        import distributed

        file = self.folder / "scheduler.json"
        self.scheduler = self.spawn("dask", "scheduler", *LOOPBACK, "--port", "0", "--scheduler-file", file)
        self.wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.client = distributed.Client(self.address, set_as_default=False)
        self.workers = [self.add_worker() for _ in range(workers)]
        self.wait_for_workers(workers)

    def spawn(self, module, *arguments, **options):
        path = os.pathsep.join(filter(None, [str(pathlib.Path(__file__).parent), os.environ.get("PYTHONPATH")]))
        process = subprocess.Popen(
            [sys.executable, "-m", module, *map(str, arguments)],
            env={**os.environ, "PYTHONPATH": path, "DASK_TEMPORARY_DIRECTORY": str(self.folder)},
            **{"cwd": self.folder, **options},
        )
        self.processes.append(process)
        return process

    def add_worker(self, *flags):
        return self.spawn("dask", "worker", self.address, *LOOPBACK, "--nthreads", "1", "--no-nanny", *flags)

    def wait_for_workers(self, count):
        self.wait_until(lambda: len(self.client.nthreads()) == count)

    @staticmethod
    def wait_until(condition):
        deadline = time.monotonic() + 180
        while not condition():
            assert time.monotonic() < deadline, "timed out"
            time.sleep(0.05)

    def close(self):
        if self.client is not None:
            self.client.close()
        for process in self.processes:
            process.kill()
            process.wait()


def running_cluster(folder, workers):
    pytest.importorskip("distributed", reason="install the extra `cluster`")
    cluster = Cluster(folder)
    try:
        cluster.start(workers)
        yield cluster
    finally:
        cluster.close()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Two workers, which tests leave as they found them."""
    yield from running_cluster(tmp_path_factory.mktemp("cluster"), 2)


@pytest.fixture
def empty_cluster(tmp_path):
    yield from running_cluster(tmp_path, 0)
