"""Time, as every stage knows it: a count of work at a fixed rate, charged to one budget.

The clock is never read, so a seed gives the same answer on any machine and with any threads.
"""

from __future__ import annotations

import math


class Rate:
    """Seconds for one unit of each kind of work, on one 2 GHz core."""

    # Planning
    STEP = 2e-5  # of a walk, through the shared passes
    LETTER = 3e-7  # of an observable, put into arrays
    CONE = 8e-4  # one layout or one small run, besides its steps
    CONE_STEP = 2e-6  # of a cone, into a frame and a layout
    ORDER_PAIR = 3e-9  # of a step and a wire, in one search for an order

    # Merged strings
    STRING = 4e-8  # through a rotation that acts on it
    LONE_STRING = 2e-8  # through a step that cannot branch

    # Tapes
    RECORDED_STRING = 8e-8  # through a rotation that acts on it
    REPLAYED_NODE = 6e-9  # forwards and backwards

    # Dense arrays
    DENSE_STEP = 1.5e-5  # planning a step, and Python's part in running it
    AMPLITUDE = 5e-10  # of a state vector, times one entry of a gate or a term
    COEFFICIENT = 8e-9  # of a dense operator, through one block of steps

    # Single paths
    FUSED_STEP = 6e-5  # of a walk, through fusion
    TRACED_STEP = 8e-5  # of a cone, into a program
    PATH_GATE = 1.5e-10  # one sample through one gate, at a guess before there is a program
    INSTRUCTION = 0.2e-9 / 64  # of a program, for one sample
    BIASED_COIN = 40 * INSTRUCTION
    INPUT_WORD = 750 * INSTRUCTION
    TABLE = 100 * INSTRUCTION
    PROGRAM = 50 * INSTRUCTION

    # Stabilizer propagation
    TABLEAU_GATE = 2e-6  # one sample through one gate, at a guess before there is a plan
    TABLEAU_MOVE = 5e-6  # one sample through one move, on few qubits
    TABLEAU_STEP = 1e-4  # planning a step
    SMALL_PROGRAM = 2e-2  # the linear program of a general channel on one qubit
    LARGE_PROGRAM = 5.0  # and on two


class Budget:
    """The seconds of work that a call, or a stage of it, may still do."""

    def __init__(self, seconds: float = math.inf, whole: Budget | None = None) -> None:
        self.seconds, self.spent, self._whole = seconds, 0.0, whole

    @property
    def left(self) -> float:
        return max(0.0, self.seconds - self.spent)

    def charge(self, seconds: float) -> None:
        self.spent += seconds
        if self._whole:
            self._whole.charge(seconds)

    def part(self, share: float = 1.0, most: float = math.inf) -> Budget:
        """A share of what is left, for one stage. What that stage spends is charged here too."""
        return Budget(min(most, share * self.left), self)
