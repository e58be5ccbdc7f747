import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import expm

from pauliprop_torch import InputError, estimate, qaoa, random_e3lin2, trotter
from tests.campaign import helpers

TERMS = [("ZZ", [0, 1], 0.7), ("XY", [1, 2], -0.4), ("X", [0], 0.9), ("Y", [2], 0.3)]
TEXT = "0.7 Z0 Z1 - 0.4 X1 Y2 + 0.9 X0 + 0.3 Y2"


def matrix(*terms):
    return SparsePauliOp.from_sparse_list(terms, 3).to_matrix()


@pytest.mark.parametrize("order", [1, 2])
def test_trotter_steps_approach_the_evolution_at_their_order(order):
    state = expm(-1j * matrix(*TERMS))[:, 0b001]
    true = (state.conj() @ matrix(("Y", [0], 1), ("X", [2], 0.5)) @ state).real
    coarse, fine = (
        estimate(trotter(TEXT, 1 / steps, steps, order=order, start="100"), "Y0 + 0.5 X2").value
        - true
        for steps in (20, 40)
    )
    assert coarse / fine == pytest.approx(2**order, rel=0.1)


@pytest.mark.parametrize(
    "options, message",
    [({"start": "12"}, "start"), ({"order": 3}, "order"), ({"start": "1"}, "start")],
)
def test_trotter_names_what_is_wrong(options, message):
    with pytest.raises(InputError, match=message):
        trotter(TEXT, 0.1, 2, **options)


def test_the_public_qaoa_is_that_of_the_campaigns(tmp_path):
    closed_form = helpers.run(helpers.planned(helpers.qaoa(samples=1)), tmp_path)["exact"][0]
    value = estimate(*qaoa(random_e3lin2(32, 40), 0.3, "pi/4")).value
    assert value == pytest.approx(closed_form, abs=1e-10)
    assert value < -1 < 1 < estimate(*qaoa(random_e3lin2(32, 40), np.array([-0.3]), [0.78])).value
