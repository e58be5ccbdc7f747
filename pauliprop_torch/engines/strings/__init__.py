"""Many Pauli strings at once, merged where they are equal. docs/strings.md follows an example.

    cone → actions (in a Clifford frame) → layout (in one order) → run (in shards)

`tensors` says in plain PyTorch what the kernel computes.
"""

OWN_BYTES = 10**9  # for strings whose number the user did not set: the same on every machine


def bytes_each(open_wires: int) -> int:
    """A string's row in each of two buffers, and a tenth more for scratch."""
    return round(2.2 * 8 * (3 + max(1, -(-open_wires // 32))))
