import pytest
from compiling import always_matching


@pytest.fixture(autouse=True)
def matching_members():
    with always_matching():
        yield
