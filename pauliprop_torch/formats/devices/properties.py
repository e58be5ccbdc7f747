"""A device's figures from a Qiskit Target, or from IBM's backend properties as JSON."""

import json
from typing import Any

from pauliprop_torch.errors import InputError, brief, located, notify
from pauliprop_torch.formats.devices.figures import (
    TIMES,
    enter,
    enter_measurement,
    parse_figure,
    report_unused,
)
from pauliprop_torch.model import validation
from pauliprop_torch.model.device import Device

_IBM_NAMES = {"T1": "t1", "T2": "t2", "gate_error": "error", "gate_length": "duration"}
_IBM_NAMES |= {"readout_error": "readout", "prob_meas1_prep0": "readout_0"}
_IBM_NAMES |= {"prob_meas0_prep1": "readout_1"}
_NO_NOISE = frozenset(["frequency", "anharmonicity", "readout_length"])


def from_target(target: Any) -> Device:
    device = Device(dt=target.dt)
    for qubit, properties in enumerate(target.qubit_properties or ()):
        figures = {name: getattr(properties, name, None) for name in ("t1", "t2")}
        enter(device, "", (qubit,), figures)
    for name in target.operation_names:
        for place, properties in target[name].items():
            error, seconds = (getattr(properties, key, None) for key in ("error", "duration"))
            if name == "measure":
                enter(device, "", place or (), {"readout": error})
            elif name.startswith("measure"):
                enter_measurement(device, name, place or (), error)
            elif name != "delay":
                error = None if name == "reset" else error
                enter(device, name, place or (), {"error": error, "duration": seconds})
    report_unused(device)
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
            with located(f"gate {name} on {list(place)}"):
                if not name.startswith("measure"):
                    enter(device, name, place, _figures(gate["parameters"]))
                elif name != "measure":  # whose error is the qubit's readout error
                    error = _figures(gate["parameters"]).get("error")
                    enter_measurement(device, name, place, error)
        _report_unknown(
            [*properties["qubits"], *(gate.get("parameters", ()) for gate in properties["gates"])]
        )
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"not IBM's backend properties as JSON: {reason}") from None
    return device


def _report_unknown(groups: list[list[Any]]) -> None:
    names = {entry["name"] for entries in groups for entry in entries}
    if unknown := sorted(names - _IBM_NAMES.keys() - _NO_NOISE):
        notify(f"these figures are ignored: {', '.join(map(brief, unknown))}")


def _figures(entries: list[Any]) -> dict[str, Any]:
    figures = {}
    for entry in entries:
        if name := _IBM_NAMES.get(entry["name"]):
            value, unit = entry["value"], entry.get("unit")
            has_unit = value is not None and (unit or name in TIMES)
            figures[name] = parse_figure(name, str(value), unit) if has_unit else value
    return figures
