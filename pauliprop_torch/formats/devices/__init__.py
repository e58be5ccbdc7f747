"""A device's figures, from a file in any of the forms that people have, or from a backend."""

from pathlib import Path

from pauliprop_torch.errors import InputError, located
from pauliprop_torch.formats.devices.calibration import from_calibration, is_calibration
from pauliprop_torch.formats.devices.figures import report_unused
from pauliprop_torch.formats.devices.gate_table import from_table
from pauliprop_torch.formats.devices.properties import from_properties
from pauliprop_torch.formats.text import read_text
from pauliprop_torch.model.device import Device
from pauliprop_torch.runtime.input_cache import remembered


def read_device(path: Path) -> Device:
    with located(str(path)):
        if path.suffix.lower() in (".pkl", ".pickle"):
            raise InputError("a pickle can run code, so it is not loaded; save it as JSON or CSV")
        return _parsed(read_text(path))


@remembered
def _parsed(text: str) -> Device:
    if "".join(text.split()) in ("", "{}", "[]", "null"):
        raise InputError("is empty, so it describes no noise; leave it out for a noiseless circuit")
    if text.lstrip().startswith(("{", "[{")):
        device = from_properties(text)
    else:
        device = from_calibration(text) if is_calibration(text) else from_table(text)
    report_unused(device)
    return device
