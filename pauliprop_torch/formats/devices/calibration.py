"""A device's figures from the calibration CSV that IBM Quantum offers: a row for each qubit.

A cell for gates on two qubits lists the qubit's bonds, as in `0_1:0.007; 0_14:0.009`. Newer files
give only the partner, as in `1:0.007;14:0.009`.
"""

import re
from collections.abc import Iterator
from functools import partial

from pauliprop_torch.errors import InputError, brief, located, notify
from pauliprop_torch.formats.devices import figures
from pauliprop_torch.formats.devices.figures import parse_figure
from pauliprop_torch.formats.devices.gate_table import Cell, read_sheet
from pauliprop_torch.formats.expressions import parse_count
from pauliprop_torch.formats.numerals import Numerals
from pauliprop_torch.limits import QUBITS
from pauliprop_torch.model import validation
from pauliprop_torch.model.device import Device, Place

_OF_A_QUBIT = {"t1": "t1", "t2": "t2", "readout_assignment_error": "readout"}
_OF_A_QUBIT |= {"prob_meas1_prep0": "readout_0", "prob_meas0_prep1": "readout_1"}
_GATE_NAMES = {"pauli-x": "x", "pauli_x": "x", "single-qubit_pauli-x": "x", "cnot": "cx"}
_ERROR = re.compile(r"(?:.*\((\w+)\)|(.+))_error")  # as in `√x (sx) error`, or `CZ error`
_LENGTHS = ("single-qubit_gate_length", "gate_time", "gate_length")
_BOND = re.compile(r"[a-z]*(?:(\d+)_)?(\d+)\s*:\s*(.+)", re.IGNORECASE)
_BETWEEN_BONDS = re.compile(r";|,(?=\s*(?:\w+\s*:|$))")  # any other comma is a decimal one


def is_calibration(text: str) -> bool:
    return bool(re.search(r"(?i)readout assignment error|prob meas[01] prep[01]", text[:4096]))


def from_calibration(text: str) -> Device:
    device, unused = Device(), dict[str, str]()
    read_sheet(text, _is_figure, partial(_enter_row, device, unused))
    if ignored := [heading for heading, gate in unused.items() if not gate]:
        notify(f"these columns are ignored: {', '.join(map(brief, ignored))}")
    for heading, gate in unused.items():
        if gate:
            notify(f"the column {brief(heading)} adds no noise, except to a gate named {gate}")
    return device


def _is_figure(name: str) -> bool:
    return name in (*_OF_A_QUBIT, *_LENGTHS) or bool(_ERROR.fullmatch(name))


def _enter_row(device: Device, unused: dict[str, str], row: list[Cell], numerals: Numerals) -> None:
    """Headings that it has no use for go to `unused`, with the unknown gate that each may name."""
    label = next((cell.text for cell in row if cell.name == "qubits"), "")
    with located("Qubit"):
        qubit = parse_count(label.lstrip("Qq"), 0, QUBITS)
    own, lengths, errors = {}, {}, {}
    for heading, name, unit, cell in row:
        with located(heading):
            if figure := _OF_A_QUBIT.get(name):
                own[figure] = parse_figure(figure, cell, unit, numerals)
            elif name in _LENGTHS:
                for place, text in _entries(qubit, cell):
                    lengths[place] = parse_figure("duration", text, unit, numerals)
            elif found := _ERROR.fullmatch(name):
                gate = found[1] or _GATE_NAMES.get(found[2], found[2])
                if not figures.is_standard(gate):  # as in `Init error`
                    unused[heading] = gate
                for place, text in _entries(qubit, cell):
                    errors[gate, place] = parse_figure("error", text, unit, numerals)
            elif name != "qubits":
                unused[heading] = ""
    figures.enter(device, "", (qubit,), own, once=True)
    for (gate, place), error in errors.items():
        seconds = None if gate == "rz" else lengths.get(place)  # rz is done in software
        figures.enter_instruction(device, gate, place, {"error": error, "duration": seconds})


def _entries(qubit: int, cell: str) -> Iterator[tuple[Place, str]]:
    if ":" not in cell:
        yield (qubit,), cell
        return
    for entry in filter(None, map(str.strip, _BETWEEN_BONDS.split(cell))):
        if not (found := _BOND.fullmatch(entry)):
            raise InputError(f"{brief(entry)} is not a bond and its figure, such as 0_1:0.007")
        ends = (parse_count(end, 0, QUBITS) for end in (found[1] or qubit, found[2]))
        yield validation.qubit_tuple(ends), found[3]
