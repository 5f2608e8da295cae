"""Steps in a thread leave the host program as they found it."""

import sys
import threading

import pytest
from harness import wait_for

from asktell.study.scheduling.background import StepThread


@pytest.mark.parametrize("interval", [0.005, 0.0071, 0.000123])
def test_the_switch_interval_is_short_only_until_the_last_long_step_ends(interval):
    before, woken = sys.getswitchinterval(), []
    sys.setswitchinterval(interval)
    try:
        own, gates = sys.getswitchinterval(), [threading.Event(), threading.Event()]
        for gate in gates:
            steps = StepThread()
            steps.wake = lambda: woken.append(sys.getswitchinterval())
            assert not steps(gate.wait).done()
        for count, gate in enumerate(gates, 1):
            gate.set()
            wait_for(lambda: len(woken) == count)  # noqa: B023
        assert woken == [pytest.approx(min(own, 0.0005)), own]
    finally:
        sys.setswitchinterval(before)
