"""A device's figures from IBM's backend properties as JSON, from a table, or from a backend."""

import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pauliprop_torch.errors import InputError, brief, located, notify, remembered, suggest
from pauliprop_torch.formats.expressions import parse_count, parse_number, parse_polynomial
from pauliprop_torch.formats.text import cells_of, delimiter_of, read_text, uncommented_lines
from pauliprop_torch.limits import QUBITS
from pauliprop_torch.model import validation
from pauliprop_torch.model.device import Device, GateFigures, Place

UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12}
_TIME = re.compile(rf"(.*?)\s*({'|'.join(UNITS)})?", re.DOTALL)
_HEADING = re.compile(r"([\w ]*?)\s*(?:[(\[](.*)[)\]])?")
_TIMES = ("duration", "t1", "t2", "dt")
_COLUMNS = (
    "gate",
    "qubits",
    "error",
    *_TIMES,
    "readout",
    "readout_0",
    "readout_1",
    "pauli",
    "rate",
)
_IBM_NAMES = {"T1": "t1", "T2": "t2", "gate_error": "error", "gate_length": "duration"}
_IBM_NAMES |= {"readout_error": "readout", "prob_meas1_prep0": "readout_0"}
_IBM_NAMES |= {"prob_meas0_prep1": "readout_1"}


def read_device(path: Path) -> Device:
    with located(str(path)):
        if path.suffix.lower() in (".pkl", ".pickle"):
            raise InputError("a pickle can run code, so it is not loaded; save it as JSON or CSV")
        return _parsed(read_text(path))


def device_of(backend: Any) -> Device:
    """From a Qiskit BackendV2."""
    target, device = backend.target, Device(dt=backend.target.dt)
    for qubit, properties in enumerate(target.qubit_properties or ()):
        figures = {name: getattr(properties, name, None) for name in ("t1", "t2")}
        _enter(device, "", (qubit,), figures)
    for name in target.operation_names:
        for place, properties in target[name].items():
            error, seconds = (getattr(properties, key, None) for key in ("error", "duration"))
            if name == "measure":
                _enter(device, "", place or (), {"readout": error})
            elif name != "delay" and not name.startswith("measure"):
                error = None if name == "reset" else error
                _enter(device, name, place or (), {"error": error, "duration": seconds})
    return device


@remembered
def _parsed(text: str) -> Device:
    return _from_json(text) if text.lstrip().startswith("{") else _from_table(text)


def _from_json(text: str) -> Device:
    def figures(entries: list[Any]) -> dict[str, Any]:
        known = [(_IBM_NAMES[e["name"]], e) for e in entries if e["name"] in _IBM_NAMES]
        return {
            name: _seconds(str(e["value"]), e["unit"]) if name in _TIMES else e["value"]
            for name, e in known
        }

    try:
        properties, device = json.loads(text), Device()
        _enter(device, "", (), {"dt": properties.get("dt")})
        for qubit, entries in enumerate(properties["qubits"]):
            with located(f"qubit {qubit}"):
                _enter(device, "", (qubit,), figures(entries))
        for gate in properties["gates"]:
            name, place = str(gate["gate"]), validation.qubit_tuple(gate["qubits"])
            with located(f"gate {name} on {list(place)}"):
                if not name.startswith("measure"):  # its error is the qubit's readout error
                    _enter(device, name, place, figures(gate["parameters"]))
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"not IBM's backend properties as JSON: {reason}") from None
    return device


def _from_table(text: str) -> Device:
    device, headings, delimiter = Device(), list[tuple[str, str | None]](), ","
    for number, line in uncommented_lines(text):
        with located(f"line {number}"):
            if not headings:
                delimiter = delimiter_of(line)
            cells = cells_of(line, delimiter)
            if not headings:
                headings = _headings(cells, line)
            elif any(cells[len(headings) :]):
                raise InputError(f"has more cells than the header: {brief(line)}")
            elif any(cells):
                _row(device, zip(headings, cells, strict=False), delimiter)
    if not headings:
        raise InputError(f"has no header with qubits; the columns are {', '.join(_COLUMNS)}")
    return device


def _headings(cells: list[str], line: str) -> list[tuple[str, str | None]]:
    """Each column's name and unit; nothing for a title."""
    found = [_HEADING.fullmatch(cell) for cell in cells]
    headings = [(m[1].lower().replace(" ", "_"), m[2]) if m else ("?", None) for m in found]
    headings = [("qubits" if name == "qubit" else name, unit) for name, unit in headings]
    names = [name for name, _ in headings if name]
    if "qubits" not in names:
        if any(cells):
            notify(f"{brief(line)} is taken for a title")
        return []
    for cell, (name, _) in zip(cells, headings, strict=True):
        if cell and name not in _COLUMNS:
            raise InputError(f"unknown column {brief(cell)}. {suggest(cell, _COLUMNS)}")
    if len(set(names)) < len(names):
        raise InputError("a column is there twice")
    return headings


def _row(device: Device, cells: Any, delimiter: str) -> None:
    given: dict[str, Any] = {}
    for (name, unit), cell in cells:
        if cell and not name:
            raise InputError(f"{brief(cell)} stands in a column without a name")
        if cell and name not in ("gate", "qubits", "pauli"):
            with located(name):
                cell = cell.replace(",", ".") if delimiter != "," else cell
                given[name] = _seconds(cell, unit) if name in _TIMES else parse_number(cell)
        elif cell:
            given[name] = cell
    numbers = re.split(r"[\s,;_-]+", given.pop("qubits", "").strip("()[] "))
    place = [parse_count(number, 0, QUBITS) for number in numbers if number]
    name = given.pop("gate", "").lower()
    _enter(device, name, validation.qubit_tuple(place) if place else (), given, once=True)


def _seconds(text: str, unit: str | None) -> float:
    number, own = _TIME.fullmatch(text).groups()  # type: ignore[union-attr]
    if (own or unit) not in UNITS:
        raise InputError(f"the time {brief(text)} needs a unit, as in 120 us, or T1 (us) above it")
    return parse_number(number) * UNITS[str(own or unit)]


def _enter(
    device: Device, name: str, place: Place, given: Mapping[str, Any], once: bool = False
) -> None:
    given = {key: value for key, value in given.items() if value is not None}
    for key in given.keys() - {"pauli"}:
        least = 1e-300 if key in ("t1", "t2", "dt") else 0
        validation.real(given[key], key, least, math.inf if key in (*_TIMES, "rate") else 1)
    device.dt = given.get("dt", device.dt)
    for figures, keys in (
        (device.t1, ["t1"]),
        (device.t2, ["t2"]),
        (device.false_ones, ["readout_0", "readout"]),
        (device.false_zeros, ["readout_1", "readout"]),
    ):
        if found := [given[key] for key in keys if key in given]:
            if len(place) > 1 or (once and figures.get(place, found[0]) != found[0]):
                raise InputError(f"{keys[-1]} belongs to one qubit, and is given once")
            figures[place] = found[0]
    if not name:
        if stray := given.keys() & {"error", "duration", "pauli", "rate"}:
            raise InputError(f"{min(stray)} needs a gate")
        return
    gate = device.gates.setdefault(name, {}).setdefault(place, GateFigures())
    if once and ((gate.error and "error" in given) or (gate.seconds and "duration" in given)):
        raise InputError(f"{name} on {list(place)} is given twice")
    gate.error, gate.seconds = given.get("error", gate.error), given.get("duration", gate.seconds)
    if given.keys() & {"pauli", "rate"}:
        terms = list(parse_polynomial(given.get("pauli", "I")).items())
        if len(terms) != 1 or not terms[0][0] or terms[0][1] != 1 or "rate" not in given:
            raise InputError("a generator needs one Pauli string, such as X0 Z1, and its rate")
        gate.generators.append((terms[0][0], given["rate"]))
