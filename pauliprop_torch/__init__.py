"""Expectation values of noisy quantum circuits by Pauli propagation, with error bars that hold."""

from importlib import import_module
from typing import TYPE_CHECKING

from pauliprop_torch.api import old_pickles

if TYPE_CHECKING:
    from pauliprop_torch import magic
    from pauliprop_torch.api.builders import qaoa, random_e3lin2, trotter
    from pauliprop_torch.api.estimate import cost, estimate
    from pauliprop_torch.api.estimator import Estimator
    from pauliprop_torch.api.expectation import Expectation
    from pauliprop_torch.api.gradient import gradient
    from pauliprop_torch.campaign.bundled import WORKFLOW
    from pauliprop_torch.campaign.results.summary import load_results
    from pauliprop_torch.errors import EstimateWarning, InputError
    from pauliprop_torch.methods.costs import Cost
    from pauliprop_torch.model.circuit import Circuit
    from pauliprop_torch.model.observable import Observable
    from pauliprop_torch.statistics.estimate import Estimate

__version__ = "0.4.0"
__all__ = [
    "WORKFLOW",
    "Circuit",
    "Cost",
    "Estimate",
    "EstimateWarning",
    "Estimator",
    "Expectation",
    "InputError",
    "Observable",
    "cost",
    "estimate",
    "gradient",
    "load_results",
    "magic",
    "qaoa",
    "random_e3lin2",
    "trotter",
]

# Imported on first use: every cluster job and `--help` import this package.
_HOMES = {
    "WORKFLOW": "campaign.bundled",
    "Circuit": "model.circuit",
    "Cost": "methods.costs",
    "Estimate": "statistics.estimate",
    "EstimateWarning": "errors",
    "Estimator": "api.estimator",
    "Expectation": "api.expectation",
    "InputError": "errors",
    "Observable": "model.observable",
    "cost": "api.estimate",
    "estimate": "api.estimate",
    "gradient": "api.gradient",
    "load_results": "campaign.results.summary",
    "trotter": "api.builders",
    "random_e3lin2": "api.builders",
    "qaoa": "api.builders",
}

old_pickles.register_old_modules()


def __getattr__(name: str) -> object:
    if name == "magic":
        return import_module(f"{__name__}.magic")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
