"""A device's figures with their units, checked and entered, whatever they were read from."""

import math
import re
from collections.abc import Mapping

from pauliprop_torch.errors import InputError, brief, notify
from pauliprop_torch.formats.expressions import parse_number
from pauliprop_torch.formats.numerals import Numerals
from pauliprop_torch.model import channels, validation
from pauliprop_torch.model.device import Device, GateFigures, Place

Figures = Mapping[str, float | None]  # by name, with None for one that is not given

UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12}
TIMES = ("duration", "t1", "t2", "dt")
_SHARES = {"%": 0.01, "percent": 0.01, "per cent": 0.01, "pct": 0.01, "‰": 1e-3, "ppm": 1e-6}
_SHARES |= dict.fromkeys(["", "-", "1", "fraction", "probability"], 1)
_USUAL = re.compile(r"r[ixyz]+|ecr|u[123]?|unitary|delay|(measure|reset)(_\w+)?")
_WITH_UNIT = re.compile(rf"(.*?)\s*({'|'.join(UNITS)}|%|‰|ppm)?", re.DOTALL | re.IGNORECASE)


def parse_figure(name: str, text: str, unit: str | None, numerals: Numerals | None = None) -> float:
    """In seconds, or as a fraction. A unit in the text goes before that of its column."""
    found = _WITH_UNIT.fullmatch(text)
    assert found
    number, unit = found[1], (found[2] or unit or "").strip().lower()
    if name in TIMES and not unit:
        raise InputError(f"the time {brief(text)} needs a unit, as in 120 us, or T1 (us) above it")
    known = UNITS if name in TIMES else _SHARES
    if unit not in known:
        hint = "s, ms, us, ns or ps" if name in TIMES else "a plain fraction, or %"
        raise InputError(f"the unit {brief(unit)} is not known here; use {hint}")
    return (numerals.real if numerals else parse_number)(number) * known[unit]


def enter(device: Device, name: str, place: Place, figures: Figures, once: bool = False) -> None:
    """`name` is a gate's, or empty for the figures of a qubit."""
    given = {key: value for key, value in figures.items() if value is not None}
    for key, value in given.items():
        least = 1e-300 if key in ("t1", "t2", "dt") else 0
        validation.real(value, key, least, math.inf if key in (*TIMES, "rate") else 1)
    if once and device.dt not in (None, given.get("dt", device.dt)):
        raise InputError("dt is given twice, with different values")
    device.dt = given.get("dt", device.dt)
    _enter_qubit(device, place, given, once)
    if name:
        gate = device.gates.setdefault(name, {}).setdefault(place, GateFigures())
        if once and ((gate.error and "error" in given) or (gate.seconds and "duration" in given)):
            raise InputError(f"{name} on {list(place)} is given twice")
        gate.error = given.get("error", gate.error)
        gate.seconds = given.get("duration", gate.seconds)
    elif stray := given.keys() & {"error", "duration", "rate"}:
        raise InputError(f"{min(stray)} needs a gate")


def enter_instruction(device: Device, name: str, place: Place, figures: Figures) -> None:
    """Only `measure` has the qubit's readout error. IBM calibrates `measure_2` apart from it."""
    if not name.startswith("measure"):
        enter(device, name, place, figures)
    elif name != "measure" and (error := figures.get("error")) is not None:
        device.readouts.setdefault(name, {})[place] = validation.real(error, name, 0, 1)


def report_unused(device: Device) -> None:
    """Give notice of figures that can add no noise to a gate."""
    gates = [figures for places in device.gates.values() for figures in places.values()]
    relaxes, has_durations = device.t1 or device.t2, any(gate.seconds for gate in gates)
    if relaxes and not has_durations:
        notify("no gate has a duration, so T1 and T2 act only during delays")
    elif has_durations and not relaxes:
        notify("no qubit has a T1 or a T2, so the durations add no noise")
    elif not (relaxes or device.false_ones or device.false_zeros) and all(
        gate == GateFigures() for gate in gates
    ):
        notify("the noise has no figures, so the circuit is taken to be noiseless")
    for name, places in device.gates.items():
        usual = places.get((), GateFigures())
        for place, own in places.items():
            if (usual.error and not own.error) or (usual.seconds and not own.seconds):
                notify(
                    f"{name} on {list(place)} has figures of its own, so it takes no error or "
                    "duration from the row without qubits"
                )
                break


def is_standard(name: str) -> bool:
    """Whether it names an instruction that a circuit has without defining it."""
    if name in channels.GATES or _USUAL.fullmatch(name):
        return True
    from qiskit.circuit.library import get_standard_gate_name_mapping  # which is slow to import

    return name in get_standard_gate_name_mapping()


def _enter_qubit(device: Device, place: Place, given: Mapping[str, float], once: bool) -> None:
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
