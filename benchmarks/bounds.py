"""The proved bound at equal strings: without noise, and with a device's."""

from collections.abc import Iterator

from benchmarks.budgets import DEVICE
from benchmarks.field import CASES
from pauliprop_torch import estimate

OPTIONS = {"method": "population", "strings": 2**13, "samples": 8}


def run() -> Iterator[str]:
    for name, case in CASES.items():
        if case.method == "population":
            clean, noisy = (
                estimate(case.circuit(), case.observable, noise=noise, **OPTIONS)
                for noise in (None, DEVICE)
            )
            yield (
                f"{name}: bound {clean.bound:.2g}, {clean.bound / clean.stderr:.0f} × the standard "
                f"error; with noise {noisy.bound:.2g}, {noisy.bound / clean.bound:.2g} × that"
            )
