"""What readers of other formats may do to a Circuit, beyond its public methods."""

from collections.abc import Callable, Sequence

from pauliprop_torch.model.channels import Channel
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.operations import Conditional, Role


def append_channel(
    circuit: Circuit, name: str, channel: Channel, qubits: Sequence[int], role: Role = Role.CHANNEL
) -> None:
    """A channel that is known to be valid."""
    circuit._apply(name, channel, qubits, role)


def append_conditional(
    circuit: Circuit,
    bits: tuple[int, ...],
    patterns: tuple[tuple[int, ...], ...],
    *writers: Callable[[], None],
) -> None:
    """The writers append what happens if the bits hold a pattern, and what happens if not."""
    bodies = []
    for write in writers:
        with circuit._collected() as body:
            write()
        bodies.append(tuple(body))
    circuit._operations.append(Conditional(bits, patterns, *bodies))


def close_record(circuit: Circuit, qubit: int) -> None:
    """Hide a qubit that a reader added, so that no observable names or counts it."""
    circuit._discarded.add(qubit)
    circuit._records += 1
