import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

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


@pytest.fixture
def reference():
    if not os.environ.get("PAULIPROP_REFERENCE"):
        pytest.skip("PAULIPROP_REFERENCE is not set")
    return Path(os.environ["PAULIPROP_REFERENCE"])
