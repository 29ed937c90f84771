import math

import pytest

from paper.figures.toy import decode_example


def test_the_drawn_shot_tells_the_story_on_the_results_page():
    shot = decode_example()
    actual = {edge for error in shot.actual for edge in error}
    assert len(shot.first_pass) == len(actual)
    assert shot.first_pass != actual
    assert shot.second_pass == actual
    assert sorted(shot.lifted) == sorted(shot.actual)
    # The edge and the hyperedge are equally likely, so the matched edge came from the hyperedge half of the time.
    assert shot.second_weights == pytest.approx(shot.first_weights | {shot.hyperedge[0]: math.log(2)})
