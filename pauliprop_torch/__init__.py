"""Expectation values of noisy quantum circuits by Pauli propagation, with error bars that hold."""

from importlib import import_module
from typing import TYPE_CHECKING

from pauliprop_torch.api import old_pickles

if TYPE_CHECKING:
    from pauliprop_torch import magic as magic
    from pauliprop_torch.api.builders import qaoa as qaoa
    from pauliprop_torch.api.builders import random_e3lin2 as random_e3lin2
    from pauliprop_torch.api.builders import trotter as trotter
    from pauliprop_torch.api.estimate import cost as cost
    from pauliprop_torch.api.estimate import estimate as estimate
    from pauliprop_torch.api.estimator import Estimator as Estimator
    from pauliprop_torch.api.expectation import Expectation as Expectation
    from pauliprop_torch.api.gradient import gradient as gradient
    from pauliprop_torch.campaign.bundled import WORKFLOW as WORKFLOW
    from pauliprop_torch.campaign.results.summary import load_results as load_results
    from pauliprop_torch.errors import EstimateWarning as EstimateWarning
    from pauliprop_torch.errors import InputError as InputError
    from pauliprop_torch.methods.costs import Cost as Cost
    from pauliprop_torch.model.circuit import Circuit as Circuit
    from pauliprop_torch.model.observable import Observable as Observable
    from pauliprop_torch.statistics.estimate import Estimate as Estimate

__version__ = "0.4.0"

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
__all__ = sorted([*_HOMES, "magic"])

old_pickles.register_old_modules()


def __getattr__(name: str) -> object:
    if name == "magic":
        return import_module(f"{__name__}.magic")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
