"""harmony_fast and harmony_best on stored hard shots, and that switching off any one part of them is noticed."""

import pytest
from hard_shots import FAMILIES, against_stored, is_worse, stored


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", FAMILIES)
def test_no_more_hard_shots_are_lost_than_gained(name, seed):
    """Another seed stands for any change that only moves the close calls about."""
    assert len(stored(name)["events"]) > 100
    assert not is_worse(against_stored(name, seed=seed))


@pytest.mark.parametrize(("name", "part"), [(name, part) for name, each in FAMILIES.items() for part in each.parts])
def test_the_check_fails_with_one_part_off(name, part):
    assert is_worse(against_stored(name, off=part))
