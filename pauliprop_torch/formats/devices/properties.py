"""A device's figures from a Qiskit Target, or from IBM's backend properties as JSON."""

import json
from itertools import chain
from typing import TYPE_CHECKING, Any

from pauliprop_torch.errors import InputError, brief, located, notify
from pauliprop_torch.formats.devices import figures
from pauliprop_torch.formats.devices.figures import Figures, enter, enter_instruction
from pauliprop_torch.model import validation
from pauliprop_torch.model.device import Device

if TYPE_CHECKING:
    from qiskit.transpiler import Target

_IBM_NAMES = {"T1": "t1", "T2": "t2", "gate_error": "error", "gate_length": "duration"}
_IBM_NAMES |= {"readout_error": "readout", "prob_meas1_prep0": "readout_0"}
_IBM_NAMES |= {"prob_meas0_prep1": "readout_1"}
_NO_NOISE = frozenset(["frequency", "anharmonicity", "readout_length"])


def from_target(target: "Target") -> Device:
    device = Device(dt=target.dt)
    for qubit, properties in enumerate(target.qubit_properties or ()):
        times = {name: getattr(properties, name, None) for name in ("t1", "t2")}
        enter(device, "", (qubit,), times)
    for name in target.operation_names:
        for place, properties in target[name].items():
            error, seconds = (getattr(properties, key, None) for key in ("error", "duration"))
            if name == "measure":
                enter(device, "", place or (), {"readout": error})
            elif name != "delay":
                error = None if name == "reset" else error
                enter_instruction(device, name, place or (), {"error": error, "duration": seconds})
    figures.report_unused(device)
    return device


def from_properties(text: str) -> Device:
    try:
        properties, device = json.loads(text), Device()
        enter(device, "", (), {"dt": properties.get("dt")})
        for qubit, entries in enumerate(properties["qubits"]):
            with located(f"qubit {qubit}"):
                enter(device, "", (qubit,), _figures(entries))
        for gate in properties["gates"]:
            name, place = str(gate["gate"]), validation.qubit_tuple(gate["qubits"])
            if name != "measure":
                with located(f"gate {name} on {list(place)}"):
                    enter_instruction(device, name, place, _figures(gate["parameters"]))
        groups = properties["qubits"], (gate.get("parameters", ()) for gate in properties["gates"])
        names = {entry["name"] for entries in chain(*groups) for entry in entries}
        if unknown := sorted(names - _IBM_NAMES.keys() - _NO_NOISE):
            notify(f"these figures are ignored: {', '.join(map(brief, unknown))}")
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"not IBM's backend properties as JSON: {reason}") from None
    return device


def _figures(entries: list[dict[str, Any]]) -> Figures:
    found = {}
    for entry in entries:
        if name := _IBM_NAMES.get(entry["name"]):
            value, unit = entry["value"], entry.get("unit")
            has_unit = value is not None and (unit or name in figures.TIMES)
            found[name] = figures.parse_figure(name, str(value), unit) if has_unit else value
    return found
