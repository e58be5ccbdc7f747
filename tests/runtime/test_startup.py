import gc
import importlib
import threading

from pauliprop_torch import Circuit, estimate
from pauliprop_torch.runtime import startup


def test_a_cancelled_timer_holds_up_no_exit():
    fired = threading.Event()
    timer = threading.Timer(600, fired.set)
    timer.daemon = True
    timer.start()
    startup.cancel_timers()
    timer.join(60)
    assert not (timer.is_alive() or fired.is_set())


def test_a_users_program_keeps_its_garbage_collector():
    before = gc.get_threshold()
    importlib.reload(startup)
    estimate(Circuit(1).gate("h", 0), "X0")
    assert gc.get_threshold() == before
