"""An error that leaves nothing of the state has no generator to scale."""

import pytest
from qiskit import QuantumCircuit

from pauliprop_torch import estimate
from pauliprop_torch.model.device import Device, GateFigures
from pauliprop_torch.model.noise import NOISE_KINDS


def under(noise, scale):
    circuit = QuantumCircuit(2, 1)
    circuit.x(0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.cx(0, 1)
    result = estimate(circuit, "Z1", noise=noise | {"scale": scale})
    return result.value, any("too large to be scaled" in notice for notice in result.notices)


def failing(gate, error):
    return {"file": Device(gates={gate: {(): GateFigures(error)}})}


@pytest.mark.parametrize(
    "noise",
    [
        failing("cx", 1),
        failing("cx", 0.75),
        failing("x", 0.5),
        {"file": Device(false_ones={(): 0.5}, false_zeros={(): 0.5})},
        *({kind: 1} for kind in NOISE_KINDS),
    ],
)
def test_it_gets_a_notice_wherever_it_would_be_scaled(noise):
    whole, is_told = under(noise, 1)
    assert not is_told
    assert under(noise, 0) == (pytest.approx(-1), False)
    assert under(noise, 0.01) == (pytest.approx(whole), True)


def test_a_smaller_error_or_an_unused_one_gets_none():
    assert under(failing("cx", 0.6), 0.5) == (pytest.approx(-(0.2**0.5)), False)
    assert under(failing("cz", 1), 0.5) == (pytest.approx(-1), False)
