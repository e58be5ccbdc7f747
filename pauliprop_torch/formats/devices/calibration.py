"""A device's figures from the calibration CSV that IBM Quantum offers: a row for each qubit.

A cell for gates on two qubits lists the qubit's bonds, as in `0_1:0.007; 0_14:0.009`. Newer files
give only the partner, as in `1:0.007;14:0.009`.
"""

import re
from collections.abc import Iterator

from pauliprop_torch.errors import InputError, brief, located, notify
from pauliprop_torch.formats.devices.figures import enter, enter_measurement, parse_figure
from pauliprop_torch.formats.devices.tables import Column, read_rows
from pauliprop_torch.formats.expressions import parse_count
from pauliprop_torch.limits import QUBITS
from pauliprop_torch.model import validation
from pauliprop_torch.model.device import Device, Place

_OF_A_QUBIT = {"t1": "t1", "t2": "t2", "readout_assignment_error": "readout"}
_OF_A_QUBIT |= {"prob_meas1_prep0": "readout_0", "prob_meas0_prep1": "readout_1"}
_GATE_NAMES = {"pauli-x": "x", "single-qubit_pauli-x": "x", "cnot": "cx"}
_ERROR = re.compile(r"(?:.*\((\w+)\)|(.+))_error")  # as in `√x (sx) error`, or `CZ error`
_LENGTHS = ("single-qubit_gate_length", "gate_time", "gate_length")
_BOND = re.compile(r"[a-z]*(?:(\d+)_)?(\d+)\s*:\s*(.+)", re.IGNORECASE)


def is_calibration(text: str) -> bool:
    return bool(re.search(r"(?i)readout assignment error|prob meas[01] prep[01]", text[:4096]))


def from_calibration(text: str) -> Device:
    device, ignored = Device(), dict[str, None]()
    read_rows(text, lambda cells: ignored.update(dict.fromkeys(_enter_row(device, cells))))
    if ignored:
        notify(f"these columns are ignored: {', '.join(map(brief, ignored))}")
    return device


def _enter_row(device: Device, cells: list[tuple[Column, str]]) -> list[str]:
    """Returns the headings that it has no use for."""
    label = next((cell for column, cell in cells if column.name == "qubits"), "")
    with located("Qubit"):
        qubit = parse_count(label.lstrip("Qq"), 0, QUBITS)
    own, lengths, errors, unused = {}, {}, {}, []
    for column, cell in cells:
        with located(column.heading):
            if name := _OF_A_QUBIT.get(column.name):
                own[name] = parse_figure(name, cell, column.unit)
            elif column.name in _LENGTHS:
                for place, text in _entries(qubit, cell):
                    lengths[place] = parse_figure("duration", text, column.unit)
            elif found := _ERROR.fullmatch(column.name):
                gate = found[1] or _GATE_NAMES.get(found[2], found[2])
                for place, text in _entries(qubit, cell):
                    errors[gate, place] = parse_figure("error", text, column.unit)
            elif column.name != "qubits":
                unused.append(column.heading)
    enter(device, "", (qubit,), own, once=True)
    for (gate, place), error in errors.items():
        if not gate.startswith("measure"):
            seconds = None if gate == "rz" else lengths.get(place)  # rz is done in software
            enter(device, gate, place, {"error": error, "duration": seconds})
        elif gate != "measure":  # whose error is the qubit's readout error
            enter_measurement(device, gate, place, error)
    return unused


def _entries(qubit: int, cell: str) -> Iterator[tuple[Place, str]]:
    if ":" not in cell:
        yield (qubit,), cell
        return
    for entry in filter(None, map(str.strip, re.split("[;,]", cell))):
        if not (found := _BOND.fullmatch(entry)):
            raise InputError(f"{brief(entry)} is not a bond and its figure, such as 0_1:0.007")
        ends = (parse_count(end, 0, QUBITS) for end in (found[1] or qubit, found[2]))
        yield validation.qubit_tuple(ends), found[3]
