import pytest

from harmony_sinter._estimate import census, lengthening, method


@pytest.fixture
def quick(monkeypatch):
    """A smaller census and fewer chains, for tests that are not about rare ways of failing."""
    monkeypatch.setattr(lengthening, "LEAST_MOVES_IN_ALL", 30_000)
    monkeypatch.setattr(method, "_FIRST_SHOTS", 2048)
    monkeypatch.setattr(census, "_OTHER_SUBSETS", 3000)
    monkeypatch.setattr(census, "_ALL_PAIRS", 30_000)
    monkeypatch.setattr(census, "_CONNECTED_PAIRS", 30_000)
    monkeypatch.setattr(census, "_CONNECTED_DRAWS", (200, 1000, 3000))
