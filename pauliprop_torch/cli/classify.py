"""`pauliprop classify`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from pauliprop_torch.cli.output import echo_json, json_option
from pauliprop_torch.errors import InputError, located


@click.command()
@click.option(
    "--state",
    metavar="NAME|FILE",
    help="zero, plus, h, t, bell, ghz, w or ccz; or a file with a vector or a density matrix.",
)
@click.option(
    "--channel",
    metavar="NAME|FILE",
    help="A gate such as t or cx; measure, reset, postselect or discard; rz=ANGLE, depolarizing=P, "
    "amplitude_damping=P or phase_damping=P; or a file with a PTM.",
)
@click.option(
    "--fidelity", default="1", metavar="F", help="Depolarize the state or the output to this."
)
@json_option
def classify(state: str | None, channel: str | None, fidelity: str, as_json: bool) -> None:
    """Say which near-Clifford methods simulate a state or a channel at no cost."""
    from pauliprop_torch.formats.expressions import parse_number
    from pauliprop_torch.model import validation

    with located("--fidelity"):
        kept = validation.real(parse_number(fidelity), "it", 0, 1)
    if state and not channel:
        result = _state_report(state, kept)
    elif channel and not state:
        result = _channel_report(channel, kept)
    else:
        raise InputError("give one of --state and --channel")
    if as_json:
        echo_json(result)
    else:
        for key, value in result.items():
            click.echo(f"{key.replace('_', ' ')}: {value if key == 'class' else f'{value:.6g}'}")


def _state_report(name: str, fidelity: float) -> dict[str, object]:
    import numpy as np

    from pauliprop_torch import magic
    from pauliprop_torch.magic.named import STATES
    from pauliprop_torch.model import validation

    given = _looked_up("state", name, STATES)
    with located(name):
        rho = validation.state(given, 4)
    rho = fidelity * rho + (1 - fidelity) * np.eye(len(rho)) / len(rho)
    measures = {"stabilizer_norm": magic.stabilizer_norm(rho), "robustness": magic.robustness(rho)}
    return {"class": magic.classify_state(rho), **measures}


def _channel_report(name: str, fidelity: float) -> dict[str, object]:
    from pauliprop_torch.formats.expressions import parse_number
    from pauliprop_torch.formats.settings import parse_choice
    from pauliprop_torch.magic.classification import channel_report
    from pauliprop_torch.magic.named import CHANNEL_FAMILIES, CHANNELS
    from pauliprop_torch.model import validation

    family, equals, size = name.partition("=")
    if equals and not Path(name).is_file():
        family = parse_choice("channel", family.replace("-", "_"), CHANNEL_FAMILIES)
        ends = () if family == "rz" else (0, 1)
        given = CHANNEL_FAMILIES[family](validation.real(parse_number(size), family, *ends))
    else:
        given = _looked_up("channel", name, CHANNELS)
    with located(name):
        ptm = validation.completely_positive(given, 3).copy()
        ptm[1:] *= fidelity
        return channel_report(ptm)


def _looked_up(kind: str, name: str, known: Mapping[str, object]) -> Any:
    from pauliprop_torch.formats.matrices import read_matrix
    from pauliprop_torch.formats.settings import parse_choice

    if Path(name).suffix or Path(name).is_file():
        return read_matrix(Path(name))
    return known[parse_choice(kind, name, known)]
