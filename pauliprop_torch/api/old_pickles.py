"""Lets pickles of version 0.3 load. They name modules that this version does not have."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any, Self

_OLD_MODULES = (
    "estimator expectation gradients options engines.sampling engines.tapes.planning passes.packed"
).split()
_HOMES = {
    "Estimator": "api.estimator",
    "_FinishedJob": "api.estimator",
    "Expectation": "api.expectation",
    "Gradient": "api.gradient",
    "Options": "methods.solver",
    "no_progress": "engines.sampler",
}
_PARTS_OF_PLANS = ("PackedSteps", "StepArrays", "TapePlan", "TermArrays")


def register_old_modules() -> None:
    """They import nothing until a pickle asks for one of their names."""
    for name in _OLD_MODULES:
        module = ModuleType(f"pauliprop_torch.{name}")
        vars(module).update(dict.fromkeys(_PARTS_OF_PLANS, _Discarded))
        vars(module).update(Objective=_Replanned, __getattr__=_moved)
        sys.modules[module.__name__] = module


def _moved(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(name)
    home = import_module(f"pauliprop_torch.{_HOMES[name]}")
    return getattr(home, "Solver" if name == "Options" else name)


class _Discarded:
    def __new__(cls, *_fields: object) -> Self:
        return super().__new__(cls)


class _Replanned:
    """Becomes an `Objective`. Plans and tapes suit only the engines that made them."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        from pauliprop_torch.api.gradient import Objective
        from pauliprop_torch.methods.gradients import Differentiator
        from pauliprop_torch.methods.problem import Problem, Steps

        steps = None
        for parts in state["_parts"]:
            for place, old in enumerate(parts):
                steps = steps or Steps(old._problem.circuit)
                problem = Problem(steps, old._problem.observable)
                parts[place] = Differentiator(problem, old._request, old._seed)
        vars(self).update(state)
        self.__class__ = Objective  # type: ignore[assignment]
