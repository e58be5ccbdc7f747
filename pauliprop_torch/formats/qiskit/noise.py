"""Which errors of an Aer NoiseModel go with an instruction, by Aer's own rules."""

import re
from functools import cached_property, partial
from typing import Any

import numpy as np
from qiskit.circuit import Delay
from qiskit.exceptions import QiskitError
from qiskit.transpiler import PassManager

from pauliprop_torch.errors import InputError, brief, notify
from pauliprop_torch.formats.qiskit.errors import append_error
from pauliprop_torch.formats.qiskit.events import Measurement, Noise
from pauliprop_torch.formats.qiskit.parameters import as_number

# What Aer runs as one operation. It finds the errors of the first kind by label, if there is one.
_GATES = frozenset(
    "ccx ccz cp cswap csx cx cy cz delay ecr h id mcp mcphase mcr mcrx mcry mcrz mcswap mcsx mcu "
    "mcu1 mcu2 mcu3 mcx mcx_gray mcy mcz p r rx rxx ry ryy rz rzx rzz s sdg swap sx sxdg t tdg u x "
    "y z u1 u2 u3 cu cu1 cu2 cu3 crx cry crz unitary".split()
)
_OTHERS = frozenset("diagonal initialize kraus multiplexer pauli reset superop".split())
_NOT_GATES = frozenset("delay initialize kraus measure quantum_channel reset superop".split())
# Qiskit's OpenQASM writers number the later ones of gates that differ but share a name.
_NUMBERED = re.compile(r"(unitary|diagonal|multiplexer|mc[a-z0-9]+(?:_o\d+)?)_\d+|(\w+?)_\d{9,}")
_OPEN_CONTROLS = re.compile(r"(\w+)_o(\d+)")


def aer_name(instruction: Any) -> tuple[str | None, list[int]]:
    """The name under which Aer runs this whole, if it does, and the places of open controls."""
    name = instruction.name
    if numbered := _NUMBERED.fullmatch(name):
        name = numbered[1] or numbered[2]
    if (opened := _OPEN_CONTROLS.fullmatch(name)) and opened[1] in _GATES:
        controls = len(instruction.qubits) - (2 if opened[1].endswith("swap") else 1)
        return opened[1], [place for place in range(controls) if not int(opened[2]) >> place & 1]
    is_whole = name in _GATES or (name in _OTHERS and not _is_named_state(instruction))
    return name if is_whole else None, []


def _is_named_state(instruction: Any) -> bool:
    """Aer expands an `initialize` that is given as a label or a number."""
    if instruction.name != "initialize" or not (values := instruction.params):
        return False
    return len(values) == 1 or not isinstance(values[0], complex)


class AerModel:
    def __init__(self, model: Any) -> None:
        if not hasattr(model, "_default_quantum_errors"):
            raise InputError(f"noise must be a mapping or an Aer NoiseModel, not {brief(model)}")
        self._model = model
        # A model from a backend adds relaxation during delays by a transpiler pass.
        passes = model._custom_noise_passes
        self._on_delays = [each for each in passes if _follows_delays(each)]
        self._other_passes = [each for each in passes if not _follows_delays(each)]
        self._relaxations: dict[tuple[Any, ...], Any] = {}
        self._reported: set[str] = set()

    def prepared(self, circuit: Any) -> Any:
        """The circuit after the model's other passes, which Aer runs only if it has a delay."""
        if self._on_delays and (circuit.metadata or {}).get("delays_lack_units"):
            notify("OpenQASM 2 keeps no unit for a delay, so each is taken to be in dt")
        if not self._other_passes:
            return circuit
        notify("the noise model's own passes see only the top level of a circuit with delays")
        has_delay = "delay" in circuit.count_ops()
        return PassManager(self._other_passes).run(circuit) if has_delay else circuit

    def after(self, instruction: Any, name: str | None, qubits: tuple[int, ...]) -> list[Noise]:
        """`name` is from `aer_name`."""
        if name == "pauli" and instruction.params:
            key = str(instruction.params[0])  # Aer takes the letters for the label
        elif instruction.name in ("kraus", "superop") or _is_named_state(instruction):
            return []
        elif name in _OTHERS:
            key = str(name)
        else:
            key = instruction.label or name or instruction.name
        return self._errors(key, qubits)

    def measurement(self, qubit: int, bit: int) -> Measurement:
        before = tuple(self._errors("measure", (qubit,)))
        return Measurement(qubit, bit, before, partial(self._confusion, qubit))

    def while_idle(self, delay: Any, qubits: tuple[int, ...]) -> list[Noise]:
        label = None if self._on_delays else delay.label  # Aer's pass drops it
        found = [each.append for each in self._errors(label or "delay", qubits)]
        found += [partial(self._relax, each, delay.operation) for each in self._on_delays]
        return [Noise(append, qubits, is_idle=True) for append in found]

    def report_if_missed(self, instruction: Any, name: str | None, qubits: tuple[int, ...]) -> None:
        """Give notice of a gate without an error, where others like it have one."""
        name = name or instruction.name
        if name in self._reported or name in _NOT_GATES or not qubits:
            return
        is_foreign = name not in self._model.basis_gates and not self._model.is_ideal()
        is_wide = len(qubits) > 1
        others_have_one = is_wide in self._noisy_gates.values()
        if name in self._noisy_gates:
            how = f"labelled {brief(instruction.label)} " if instruction.label else ""
            notify(f"the noise model has no error for {name} {how}on qubits {list(qubits)}")
        elif (is_foreign or others_have_one) if is_wide else (is_foreign and others_have_one):
            notify(f"the noise model has no error for {name}; transpile to its gates first")
        else:
            return
        self._reported.add(name)

    @property
    def has_readout_errors(self) -> bool:
        return bool(self._model._local_readout_errors or self._model._default_readout_error)

    @cached_property
    def _noisy_gates(self) -> dict[str, bool]:
        """For each gate with an error somewhere, whether it acts on several qubits."""
        errors = {n: next(iter(on.values())) for n, on in self._model._local_quantum_errors.items()}
        errors |= self._model._default_quantum_errors
        return {name: e.num_qubits > 1 for name, e in errors.items() if name not in _NOT_GATES}

    def _errors(self, key: str, qubits: tuple[int, ...]) -> list[Noise]:
        local = self._model._local_quantum_errors.get(key, {})
        error = local.get(qubits, self._model._default_quantum_errors.get(key))
        if error is None:
            return []
        return [Noise(partial(append_error, error), qubits[: error.num_qubits])]

    def _confusion(self, qubit: int) -> np.ndarray | None:
        local = self._model._local_readout_errors
        if any(qubit in qubits and len(qubits) > 1 for qubits in local):
            raise InputError("correlated readout errors are not supported")
        error = local.get((qubit,), self._model._default_readout_error)
        return None if error is None else np.asarray(error.probabilities)

    def _relax(self, noise_pass: Any, delay: Any, circuit: Any, qubits: tuple[int, ...]) -> None:
        if delay.unit == "expr":
            raise InputError(
                f"a delay on qubit {qubits[0]} is a stretch or has lost its unit, so its noise is "
                "unknown; give it a length in dt"
            )
        key = id(noise_pass), as_number(delay.duration), delay.unit, qubits
        if key not in self._relaxations:
            try:
                self._relaxations[key] = noise_pass._func(Delay(*key[1:3]), list(qubits))
            except (QiskitError, IndexError) as error:
                raise InputError(
                    f"the noise model cannot relax a delay on qubit {qubits[0]}: {error}"
                ) from None
        if self._relaxations[key] is not None:
            append_error(self._relaxations[key], circuit, qubits)


def _follows_delays(noise_pass: Any) -> bool:
    return type(noise_pass).__name__ == "RelaxationNoisePass" and noise_pass._ops == (Delay,)
