import pytest

from harmony_sinter._model import sectors


@pytest.fixture
def eager_sectors(monkeypatch):
    """Splits even the models that are small enough to enumerate."""
    monkeypatch.setattr(sectors, "_FEWEST_ERRORS", 0)
    monkeypatch.setattr(sectors, "_MOST_PIECES_PER_ERROR", 2)
