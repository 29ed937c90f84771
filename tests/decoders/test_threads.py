import _thread
import gc
import threading
import time

import pytest

from harmony_sinter._decoders.threads import map_in_threads


def test_results_keep_their_order():
    def square_slowly(number):
        time.sleep(0.001 * (number % 3))
        return number**2

    assert map_in_threads(square_slowly, range(50), 4) == [number**2 for number in range(50)]


@pytest.mark.parametrize("fault", [ValueError, KeyboardInterrupt])
@pytest.mark.parametrize("position", [0, 1, 7, 40])
def test_a_failure_or_an_interrupt_stops_the_rest_and_leaves_no_thread(fault, position):
    done = []

    def work(index):
        if index == position:
            if fault is ValueError:
                raise ValueError
            _thread.interrupt_main()
        time.sleep(0.001)
        done.append(threading.current_thread())

    gc.collect()  # Python drops an interrupt that lands in a finalizer.
    with pytest.raises(fault):
        map_in_threads(work, range(20_000), 3)
    assert len(done) < 10_000
    for thread in set(done):
        thread.join(10)
        assert not thread.is_alive()
