import gc
import json
import os
import pathlib
import signal

import pytest

TESTS = pathlib.Path(__file__).parent
SMALL_MODELS = json.loads((TESTS / "small_models.json").read_text())


def pytest_collection_finish():
    """Each run of workers ends in a full collection of garbage, which would otherwise go through every test."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def interruptible():
    """A shell's background job inherits an ignored SIGINT, under which tests of Ctrl-C would never end."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data_dir():
    folder = pathlib.Path(os.environ.get("HARMONY_TEST_DATA", TESTS.parent.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"third-party data is not in {folder}; set HARMONY_TEST_DATA")
    return folder


@pytest.fixture(params=SMALL_MODELS, ids=lambda model: model["name"])
def small_model(request):
    return request.param
