import math
import os
import signal
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

from pauliprop_torch.engines.dense.job import Binding
from pauliprop_torch.engines.exact import Plan, Strings
from pauliprop_torch.runtime.budget import Budget
from pauliprop_torch.runtime.devices import gpu_count

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.explicit, Phase.generate],  # most cases are seeds, which do not shrink
    max_examples=int(os.environ.get("PAULIPROP_EXAMPLES", 12)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# A shell starts background jobs with Ctrl-C ignored, and some tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_runtest_setup(item):
    if item.get_closest_marker("cuda") and not gpu_count():
        pytest.skip("no CUDA GPU here")


@pytest.fixture(autouse=True)
def plain_values_are_those_of_the_kernels(monkeypatch):
    """Most tests are small enough for NumPy alone. This keeps them on the compiled engines too."""
    uncompiled = Plan.uncompiled

    def checked(plan, binding, longest):
        if rest := uncompiled(plan, binding, longest):
            compiled = plan.attempt(Budget(), Binding(), Strings(), math.inf).value()
            size = sum(abs(coefficient) for coefficient, _ in plan._terms)
            plain = replace(rest, binding=Binding()).value()
            assert plain == pytest.approx(compiled, rel=1e-9, abs=1e-10 * size)
        return rest

    monkeypatch.setattr(Plan, "uncompiled", checked)


@pytest.fixture
def reference():
    if not os.environ.get("PAULIPROP_REFERENCE"):
        pytest.skip("PAULIPROP_REFERENCE is not set")
    return Path(os.environ["PAULIPROP_REFERENCE"])
