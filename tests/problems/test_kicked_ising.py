import csv
from collections import Counter

import pytest

from pauliprop_torch import estimate
from pauliprop_torch.problems.kicked_ising import OBSERVABLES, heavy_hex_edges, kicked_ising_circuit


def test_the_lattice_is_heavy_hexagonal():
    degrees = Counter(qubit for edge in heavy_hex_edges() for qubit in edge)
    assert sorted(degrees) == list(range(127))
    assert Counter(degrees.values()) == {1: 2, 2: 89, 3: 36}


def test_the_lattice_is_the_eagle_coupling_map(reference):
    lines = (reference / "kicked-ising/edges.txt").read_text().splitlines()
    assert heavy_hex_edges() == sorted(tuple(map(int, line.split())) for line in lines)


@pytest.mark.parametrize("name", OBSERVABLES)
@pytest.mark.parametrize("step", [0, 3, 8, 13, 16])
def test_published_values(reference, name, step):
    with (reference / "kicked-ising/exact.csv").open() as file:
        row = list(csv.DictReader(file))[step]
    circuit = kicked_ising_circuit(float(row["theta"]), 5)
    result = estimate(circuit, OBSERVABLES[name], method="heisenberg", samples=2**25)
    assert abs(result.value - float(row[name])) <= 5 * result.stderr + 1e-12
    assert result.stderr * 2**12.5 < 30
