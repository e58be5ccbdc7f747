"""Sums of samples, their error bounds, and the estimate that users see."""

from pauliprop_torch.statistics.estimate import Estimate

__all__ = ["Estimate"]  # estimates that users have pickled are looked up here
