"""The one store at module level, and that there is no other."""

import ast
import gc
import math
import weakref
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter, ParameterExpression, library
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.synthesis import SuzukiTrotter
from qiskit_aer.noise import NoiseModel, PauliError, pauli_error

from pauliprop_torch import Circuit, InputError, estimate, gradient
from pauliprop_torch.formats.inputs import Source
from pauliprop_torch.formats.qiskit.serialization import digest_of
from pauliprop_torch.runtime.input_cache import RECENT, Recent
from tests.inputs import answers

PACKAGE = Path(__file__).parents[2] / "pauliprop_torch"
A, B = Parameter("a"), Parameter("b")
# A function that is cached for good may take only these: small whole numbers, and what tells of
# the machine or of the package's own files.
OF_NO_USERS = {"width", "index", "digit", "place", "outcome", "has_x", "ys", "vector", "chosen"}
OF_NO_USERS |= {"device", "source"}


class Own(Gate):
    turn = 0.0

    def __init__(self):
        super().__init__("own", 1, [])

    def _define(self):
        self.definition = QuantumCircuit(1)
        self.definition.rx(self.turn, 0)


class OwnMatrix(Gate):
    turn = 0.0

    def __init__(self):
        super().__init__("own", 1, [])

    def __array__(self, dtype=None, copy=None):
        return library.RXGate(self.turn).to_matrix()


def stores_in(statement):
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        for each in (
            [statement, *statement.body] if isinstance(statement, ast.ClassDef) else [statement]
        ):
            marks = [ast.unparse(mark) for mark in getattr(each, "decorator_list", ())]
            is_cached = any("cache" in mark and "cached_property" not in mark for mark in marks)
            if is_cached and not {argument.arg for argument in each.args.args} <= OF_NO_USERS:
                yield each.name
        yield from (node.names[0] for node in ast.walk(statement) if isinstance(node, ast.Global))
    elif isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
        value = ast.unparse(statement.value)
        if value in ("{}", "[]") or value.startswith(
            ("Recent", "Weak", "weakref", "defaultdict", "OrderedDict", "set()", "dict()")
        ):
            yield ast.unparse(statement).partition(" ")[0].rstrip(":")


def test_there_is_no_other_store():
    modules = (ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py"))
    found = {name for module in modules for each in module.body for name in stores_in(each)}
    assert found == {"RECENT"}


def test_it_forgets_what_was_used_longest_ago_and_what_is_out_of_date():
    store = Recent(10)
    assert [store.get(key, lambda key=key: key, 4) for key in "aba"] == ["a", "b", "a"]
    assert store.get("huge", lambda: 0, 11) == 0
    store.get("c", lambda: "c", 4)
    assert [store.get(key, lambda: "anew", 4) for key in "acb"] == ["a", "c", "anew"]
    assert store.get("b", lambda: "again", 4, lambda kept: kept != "anew") == "again"
    assert [store.get(None, lambda k=k: k, 1) for k in range(2)] == [0, 1]


def test_no_answer_depends_on_it(monkeypatch):
    circuit = library.efficient_su2(5, reps=3)
    given = {"parameters": [0.4] * 40, "noise": {"amplitude_damping": 0.1}, "strings": 32}
    kept = [estimate(circuit, "Z2", method="population", **given).value for _ in range(2)]
    monkeypatch.setattr(RECENT, "get", lambda _key, make, *_: make())
    assert kept == 2 * [estimate(circuit, "Z2", method="population", **given).value]


@pytest.mark.parametrize("last", [library.XGate(), Gate("opaque", 1, [B])])
def test_it_keeps_no_object_of_a_users_alive(last):
    circuit, model, error = QuantumCircuit(1), NoiseModel(), pauli_error([("X", 0.1), ("I", 0.9)])
    circuit.rx(A, 0)
    circuit.append(last, [0])
    model.add_all_qubit_quantum_error(error, "rx")
    try:
        gradient(circuit, "Z0", parameters=[0.3] * circuit.num_parameters, noise=model)
    except InputError as refusal:
        assert "opaque" in str(refusal)
    references = [weakref.ref(each) for each in (circuit, model, error)]
    del circuit, model, error
    gc.collect()
    assert [each() for each in references] == [None] * 3


@pytest.mark.parametrize(
    "circuit",
    [
        QuantumCircuit(1, metadata={"anything": lambda: None}),
        QuantumCircuit(1).compose(Own()),
        library.qaoa_ansatz(SparsePauliOp("ZZ")),
        library.n_local(2, ["h", "ry"], "cz", insert_barriers=True).compose(library.QFTGate(2)),
        QuantumCircuit(2)
        .compose(library.RXGate(A).control(1, annotated=True))
        .compose(library.HGate(), [0]),
    ],
)
def test_a_usual_circuit_and_its_copy_share_a_key(circuit):
    first, second = (Source(each).key(frozenset()) for each in (circuit, circuit.copy("other")))
    assert first and first == second


def test_circuits_that_differ_in_the_least_have_different_digests():
    angles = [A, -A, A - B, B - A, A / B, B / A, A**B, B**A, (-A) ** 2, -(A**2), 0.1 * A, A * B]
    angles += [
        math.nextafter(0.1, 1) * A,
        0.1,
        math.nextafter(0.1, 1),
        Parameter("a*b"),
        Parameter("a"),
    ]
    gates = [*map(library.RXGate, angles), library.RXGate(A, label="own"), library.RYGate(A)]
    digests = set()
    for gate in gates:
        for delay in None, "dt", "ns":
            circuit = QuantumCircuit(1, name="same")
            circuit.append(gate, [0])
            if delay:
                circuit.delay(1, 0, delay)
            assert digest_of(circuit) == digest_of(circuit)
            digests.add(digest_of(circuit))
    assert len(digests - {None}) == 3 * len(gates)


@pytest.mark.parametrize("kind", [Own, OwnMatrix])
def test_a_gate_whose_class_has_changed_is_read_anew(kind, monkeypatch):
    for turn in 0.2, 0.5:
        monkeypatch.setattr(kind, "turn", turn)
        circuit = QuantumCircuit(1)
        circuit.rx(A, 0)
        circuit.append(kind(), [0])
        assert estimate(circuit, "Z0", parameters=[0.1]).value == pytest.approx(
            math.cos(0.1 + turn)
        )


def test_a_formula_of_a_users_is_read_anew():
    for steps in 1, 2:

        class Formula(SuzukiTrotter):
            def expand(self, gate, steps=steps):
                return [("X", [0], gate.time)] * steps

        Formula.__qualname__, globals()["Formula"] = "Formula", Formula
        circuit = QuantumCircuit(1)
        circuit.append(
            library.PauliEvolutionGate(SparsePauliOp(["X", "Z"]), A, synthesis=Formula()), [0]
        )
        assert estimate(circuit, "Z0", parameters=[0.3]).value == pytest.approx(
            math.cos(0.3 * steps)
        )


def test_an_edit_that_reaches_only_an_operation_is_seen_and_misleads_no_other_circuit():
    def circuit():
        own = QuantumCircuit(2, 1)
        own.rx(A, 0)
        own.measure(0, 0)
        with own.if_test((0, 1)):
            own.x(1)
        return own

    edited = circuit()
    edited.data[-1].operation.condition = (edited.clbits[0], 0)
    values = [estimate(each, "Z1", parameters=[0]).value for each in (edited, circuit(), edited)]
    assert values == [-1, 1, -1]


def test_probabilities_that_are_off_by_rounding_are_taken():
    for chances in [0.8, 0.2, 1 - 0.8 - 0.2], np.float32([0.8, 0.1, 0.1]):
        circuit = QuantumCircuit(1)
        circuit.append(PauliError(["I", "X", "Y"], chances), [0])
        assert estimate(circuit, "Z0").value == pytest.approx(0.6)


def test_a_devices_relaxation_that_is_edited_in_place_is_seen():
    circuit, model = QuantumCircuit(1), NoiseModel.from_backend(GenericBackendV2(2, seed=1))
    circuit.rx(A, 0)
    circuit.delay(20, 0, "us")
    for _ in range(2):
        true = answers.by_aer(circuit.assign_parameters([2]), model).probabilities() @ [1, -1]
        assert estimate(circuit, "Z0", parameters=[2], noise=model).value == pytest.approx(true)
        model._custom_noise_passes[0]._t1s *= 3


def test_a_loop_reads_a_scheduled_circuit_once(monkeypatch):
    circuit, model = QuantumCircuit(1), NoiseModel.from_backend(GenericBackendV2(2, seed=2))
    circuit.rx(A, 0)
    circuit.delay(20, 0, "us")
    first = estimate(circuit, "Z0", parameters=[2], noise=model).value
    monkeypatch.delattr(Source, "free_circuit")
    assert estimate(circuit, "Z0", parameters=[2], noise=model).value == first


def test_probabilities_that_were_edited_to_nonsense_are_refused_until_they_are_mended():
    circuit, model, error = QuantumCircuit(1), NoiseModel(), pauli_error([("X", 0.1), ("I", 0.9)])
    circuit.rx(A, 0)
    model.add_all_qubit_quantum_error(error, "rx")
    error.probabilities[0] = 0.3
    with pytest.raises(InputError, match=r"they add up to 1\.2"):
        gradient(circuit, "Z0", parameters=[0], noise=model)
    error.probabilities[1] = 0.7
    assert gradient(circuit, "Z0", parameters=[0], noise=model).value == pytest.approx(0.4)


def test_expressions_are_never_compared(monkeypatch):
    """Qiskit would multiply their products out."""
    circuit = library.pauli_feature_map(4, reps=2, paulis=["Z", "ZZZ"])
    true = Statevector(circuit.assign_parameters([2, 2.2, 2.4, 2.6])).probabilities([0]) @ [1, -1]
    equal = ParameterExpression.__eq__

    def only_of_symbols(first, second):
        assert isinstance(first, Parameter)
        return equal(first, second)

    monkeypatch.setattr(ParameterExpression, "__eq__", only_of_symbols)
    for _ in range(2):
        assert estimate(circuit, "Z0", parameters=[2, 2.2, 2.4, 2.6]).value == pytest.approx(true)


def test_a_sign_that_qiskit_would_list_as_a_letter_is_refused():
    observable = SparsePauliOp("IZ")
    observable.paulis[0] = "-IZ"
    with pytest.raises(InputError, match="put it into the coefficient"):
        estimate(Circuit(2), observable)


def test_a_circuit_is_refused_inside_a_condition():
    circuit = Circuit(2).gate("h", 0).measure(0)
    with circuit.when({0: 1}), pytest.raises(InputError, match="still inside `when`"):
        estimate(circuit.gate("x", 1), "Z1")
