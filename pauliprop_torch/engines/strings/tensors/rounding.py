"""What happens to a string that is too small to keep: rounded at random, or dropped.

A string's quantum is q = τ/g. One whose coefficient c lies below it becomes ±q with probability
|c|/q, and else 0. Truncation gives that chance only to the larger of a rotation's new strings.
"""

import math
import sys

import numpy as np
import torch
from torch import Tensor

from pauliprop_torch.engines.strings.kernel.rounding import LEAST_PARENT, OLD_SHARE, OVERFLOW
from pauliprop_torch.engines.strings.kernel.shard import Rule
from pauliprop_torch.engines.strings.plan.channel_tables import NO_TABLE
from pauliprop_torch.engines.strings.plan.layout import Layout
from pauliprop_torch.engines.strings.rows import HASH
from pauliprop_torch.engines.strings.sharing.outcome import Outcome
from pauliprop_torch.engines.strings.tensors.columns import values_of, without_zeros
from pauliprop_torch.engines.strings.tensors.weights import Weights
from pauliprop_torch.runtime import splitmix
from pauliprop_torch.runtime.tensor_words import mix, shift_right

_SAMPLED = 2**16  # strings that are enough to choose τ


class Rounding:
    """It takes τ from the `tally`, and adds to it what the error bound needs."""

    def __init__(self, layout: Layout, rule: Rule, tally: Outcome, device: str) -> None:
        self._lines, self._rule, self._tally = layout.lines, rule, tally
        self._weights = Weights(layout, rule, device)

    def of_new(self, columns: Tensor, line: int) -> Tensor:
        """What is left of the strings that this line has made."""
        is_rescued = self._rule.rescues and self._lines.tables[line] == NO_TABLE
        rescued = min(1.0, LEAST_PARENT * abs(self._lines.sin[line])) if is_rescued else 1.0
        return self._rounded(columns, line, 0, 1.0, rescued)

    def of_old(self, columns: Tensor, line: int) -> Tensor:
        return self._rounded(columns, line, 1, OLD_SHARE)

    def to_at_most(self, columns: Tensor, line: int, most: int) -> Tensor:
        """With a higher τ, if need be."""
        tally, wanted, rounding = self._tally, 0.9 * most, 2
        while self._rule.applies and columns.shape[1] > most:
            tally.threshold = max(tally.threshold, self._threshold_for(columns, line, wanted))
            if not tally.threshold <= OVERFLOW:  # the noise has outgrown floats
                tally.variance = tally.quantum = tally.dropped = math.inf
                return columns[:, :0]
            columns = self._rounded(columns, line, rounding, 1.0)
            wanted, rounding = 0.9 * wanted, rounding + 1
        return columns

    def _threshold_for(self, columns: Tensor, line: int, wanted: float) -> float:
        """The least τ that leaves about so many strings. It is never 0, which rounds nothing."""
        gap = columns.shape[1] // _SAMPLED + 1
        sample, wanted = columns[:, ::gap], wanted / gap
        guides = self._weights.guides(sample, self._weights.limits(sample, line + 1))
        rising = (values_of(sample).abs() * guides).sort().values.cpu().numpy()
        whole = min(len(rising), math.ceil(wanted))
        if self._rule.is_random:  # if the k largest stay whole, the others share the places left
            sums = np.cumsum(rising)[::-1]  # on the host, since CUDA's bits vary from run to run
            threshold = float((sums[:whole] / (wanted - np.arange(whole))).min())
        else:
            threshold = float(rising[-whole])
        return max(math.nextafter(threshold, math.inf), sys.float_info.min)

    def _rounded(
        self, columns: Tensor, line: int, rounding: int, share: float, rescued: float = 1.0
    ) -> Tensor:
        """For those below this `share` of their quanta. Each rounding of a run has its own salt."""
        rule, tally, values = self._rule, self._tally, values_of(columns)
        if not (rule.applies and tally.threshold and len(values)):
            return without_zeros(columns)
        limits = self._weights.limits(columns, line + 1)
        guides, sizes = self._weights.guides(columns, limits), values.abs()
        quanta = torch.where(guides > 0, tally.threshold / guides, 0.0)  # no guide, so no value
        weights, least = sizes * guides, share * tally.threshold
        is_small, may_stay = weights < least, weights >= rescued * least * (not rule.is_random)

        salt = splitmix.mixed(rule.key + (line << 20 | rounding) * splitmix.GAMMA)
        uniform = shift_right(mix(columns[HASH] ^ splitmix.signed(salt)), 12).double() * 2.0**-52
        is_raised = may_stay & (uniform * quanta < sizes)
        left = torch.where(is_small, (quanta * is_raised).copysign(values), values)

        if rule.is_random:
            effects = limits * (is_small & (sizes > 0))
            variances = (sizes * effects) * ((quanta - sizes) * effects)  # c or h may be vast
            variance, quantum = torch.stack([variances.sum(), (quanta * effects).max()]).tolist()
            tally.variance, tally.quantum = tally.variance + variance, max(tally.quantum, quantum)
        else:
            losses = (values - left).abs() * limits
            means = self._weights.means(columns, line + 1) if rule.corrects else 0.0
            terms = [losses, losses * losses * ~may_stay, (values - left) * means * (losses > 0)]
            dropped, squares, correction = torch.stack(terms).sum(dim=1).tolist()  # one wait
            tally.dropped += dropped
            tally.dropped_squares += squares
            tally.correction += correction
        values.copy_(left)
        return without_zeros(columns)
