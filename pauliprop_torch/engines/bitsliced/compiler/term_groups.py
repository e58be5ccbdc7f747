"""Which terms share a program in the paper's plain estimator. Stored sums rest on this."""

import math
from collections.abc import Iterator

from pauliprop_torch.engines.bitsliced.compiler.pauli_sum import Strings
from pauliprop_torch.engines.bitsliced.compiler.trace import Trace, trace
from pauliprop_torch.model.paulis import Terms
from pauliprop_torch.passes.walk import Walk

# A term alone has the narrowest light cone, but each program is one more pass over the steps.
MOST_STEPS_SEEN, MOST_STEPS_APPLIED = 2**21, 2**16
MOST_PROGRAMS = 1024


def traced_groups(walk: Walk) -> Iterator[tuple[Terms, Trace]]:
    programs = min(MOST_PROGRAMS, len(walk.starts), MOST_STEPS_SEEN // (len(walk.steps) + 1))
    if programs > 1 and programs * len(walk.steps) > MOST_STEPS_APPLIED:
        typical = Strings.of(walk.starts[len(walk.starts) // 2 :][:1])
        acting = trace(typical, walk.steps, walk.ends).acting
        programs = min(programs, MOST_STEPS_APPLIED // (len(acting) + 1))
    size = max(1, math.ceil(len(walk.starts) / max(1, programs)))
    for first in range(0, len(walk.starts), size):
        terms = walk.starts[first : first + size]
        yield terms, trace(Strings.of(terms), walk.steps, walk.ends)
