"""The passes that every method but the paper's plain estimators starts from, in their order."""

from pauliprop_torch.model.operations import Transfer
from pauliprop_torch.passes.ladders import gather_rotations
from pauliprop_torch.passes.merging import merged_rotations
from pauliprop_torch.passes.phases import with_phases_gathered
from pauliprop_torch.passes.step_arrays import PackedSteps
from pauliprop_torch.passes.turns import as_rotations, without_idle_letters
from pauliprop_torch.passes.walk import Walk


def simplified_steps(walk: Walk) -> PackedSteps:
    """Of Heisenberg's walk. Letters are dropped last, which would hide that two steps cancel."""
    steps = as_rotations(walk.steps)
    if any(isinstance(step, Transfer) and step.channel.is_unitary for step in steps):
        steps = gather_rotations(steps)  # else it could only merge rotations, as the next pass does
    steps = list(with_phases_gathered(steps))
    packed = PackedSteps(steps, walk.wires)
    merged = merged_rotations(packed)
    shortened = without_idle_letters(steps if merged is None else merged)
    return packed if shortened == steps else PackedSteps(shortened, walk.wires)
