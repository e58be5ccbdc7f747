"""Options are found by their names, so each one in each signature must reach its check."""

import inspect

import pytest
from qiskit.circuit import Parameter

from pauliprop_torch import Circuit, Estimator, Expectation, InputError, cost, estimate, gradient

NOT_PARSED = "optimize noise parameters apply_layout progress comm checkpoints default_precision"
OPTIONS = [
    (function, name)
    for function in (estimate, cost, gradient, Estimator, Expectation)
    for name, each in inspect.signature(function).parameters.items()
    if each.kind is each.KEYWORD_ONLY and name not in NOT_PARSED.split()
]


@pytest.mark.parametrize(("function", "name"), OPTIONS)
def test_a_bad_option_is_refused_by_its_name(function, name):
    problem = () if function is Estimator else (Circuit(1).rotate("X", 0, Parameter("a")), "Z0")
    values = {"parameters": [0.1]} if function is gradient else {}
    with pytest.raises(InputError, match=name):
        function(*problem, **values, **{name: -1})
