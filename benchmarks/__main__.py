"""python -m benchmarks [SECTION ...]: prints each figure, and keeps it under results/benchmarks."""

import platform
import sys
import warnings
from importlib import import_module

from benchmarks.measure import OUTPUT
from pauliprop_torch import EstimateWarning

SECTIONS = (
    "first_call",
    "throughput",
    "cores",
    "gpu_model",
    "tensors",
    "variance",
    "scaling",
    "campaigns",
    "studies",
    "strings",
    "estimator",
    "loops",
    "budgets",
    "time_to_error",
    "gauge",
    "chains",
    "spreads",
    "bounds",
    "gradients",
)

if __name__ == "__main__":
    chosen = sys.argv[1:] or SECTIONS
    if unknown := set(chosen) - set(SECTIONS):
        sys.exit(f"unknown section {unknown.pop()!r}; choose from {', '.join(SECTIONS)}")
    warnings.simplefilter("ignore", EstimateWarning)
    OUTPUT.mkdir(parents=True, exist_ok=True)
    for section in chosen:
        print(f"\n## {section} ({platform.machine()}, Python {platform.python_version()})")
        with (OUTPUT / f"{section}.txt").open("w") as record:
            for line in import_module(f"benchmarks.{section}").run():
                print(line, flush=True)
                print(line, file=record)
