"""Segments reach past the lines that no string can meet."""

import numpy as np
import pytest

from pauliprop_torch import Circuit
from pauliprop_torch.engines.strings.rows import HASH
from pauliprop_torch.engines.strings.sharing import propagation
from pauliprop_torch.engines.strings.sharing.job import propagate
from pauliprop_torch.engines.strings.sharing.segments import Survey, segment_from
from pauliprop_torch.formats.observables import parse_observable
from pauliprop_torch.passes.turns import as_rotations
from pauliprop_torch.passes.walk import backward_walk
from tests.engines.strings.test_propagation import as_written, true_values


def layout_for(circuit, observable, closes):
    walk = backward_walk(circuit, parse_observable(observable))
    return as_written(as_rotations(walk.steps), walk.wires, walk.starts, closes), walk


def test_only_the_factors_of_lines_that_read_a_held_bit_count():
    circuit = Circuit(40)
    for qubit in range(40):
        circuit.rotate("X", qubit, 0.3)
    layout, _ = layout_for(circuit, " + ".join(f"Z{qubit}" for qubit in range(40)), False)
    for held, stop in (layout.starts, 5), (layout.starts[:1], 40):
        survey = Survey(np.bitwise_or.reduce(held), held[:, HASH].copy(), 100)
        assert segment_from(layout, 0, 40, 5, survey).stop == stop


def test_a_channel_that_makes_strings_of_the_identity_is_never_idle(monkeypatch):
    monkeypatch.setattr(propagation, "SHARD", 1)
    circuit = Circuit(5)
    for qubit in [*range(5)] * 2:
        circuit.rotate("Y", qubit, 0.4 + qubit).rotate("ZZ", [qubit, (qubit + 1) % 5], 0.5)
    circuit.postselect(0, 1).postselect(1, 0)
    for qubit in 3, 4, 3:
        circuit.rotate("XY", [qubit, 7 - qubit], 0.3).rotate("X", qubit, 0.2)
    layout, walk = layout_for(circuit, "Z4", True)
    expected = true_values(walk.steps, 5).reshape((4,) * 5)[0, 0, 0, 0, 3]
    assert propagate(layout, 10**5).value == pytest.approx(expected, abs=1e-12)
