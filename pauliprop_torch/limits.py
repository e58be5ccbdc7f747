"""Sizes past which input is refused. docs/configuration.md lists them for users."""

from pauliprop_torch.errors import InputError

FILE_BYTES = 32 * 2**20
CONFIG_BYTES = 2**20
CONFIG_VALUES = 500_000
QUBITS = 100_000
GATES = 2_000_000
QASM3_TOKENS = 1_000_000
MATRIX_QUBITS = 9  # of a gate that is only a matrix, which takes more than 4^k gates
NESTING = 64
NUMBER_CHARACTERS = 400
TERMS = 1_000_000
EQUATIONS = 100_000
BONDS = 500_000
POINTS = 20_000
SHARDS = 200_000
RANKS = 2**16
SAMPLES = 2**60


def check(amount: float, limit: int, what: str) -> None:
    if amount > limit:
        raise InputError(f"more than the limit of {limit:,} {what}")
