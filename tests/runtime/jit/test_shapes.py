"""What would take a kernel out of bounds is stopped where Python hands it over."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit.circuit import Parameter

from pauliprop_torch import Circuit, Observable
from pauliprop_torch.engines.bitsliced.cpu_executor import CpuExecutor
from pauliprop_torch.engines.bitsliced.planner import plain_plan
from pauliprop_torch.engines.dense.state_vector import Evolution
from pauliprop_torch.engines.strings.plan.layout import likely_layouts
from pauliprop_torch.engines.strings.sharing.job import propagate
from pauliprop_torch.engines.tapes.replay import replay
from pauliprop_torch.model.channels import GATES
from pauliprop_torch.model.operations import Rotation, Transfer, turn
from pauliprop_torch.model.paulis import X, Z
from pauliprop_torch.passes.cones import Cone, cones_of, one_cone
from pauliprop_torch.passes.step_arrays import PackedSteps
from pauliprop_torch.passes.walk import backward_walk
from pauliprop_torch.runtime.budget import Budget
from tests.engines.tapes.test_replay import tape_plan

STEPS, TERMS, FAR_TERMS = [turn("", (0,), (X,), 1.0)], ((1.0, ((0, Z),)),), ((1.0, ((1, Z),)),)


def with_too_few_angles():
    plan, _ = tape_plan(Circuit(1).rotate("X", 0, Parameter("a")), "Z0")
    replay(plan.exact(16, 1e9, Budget()), np.zeros((1, 0)), True, 1)


def with_too_few_planes():
    walk = backward_walk(Circuit(1).rotate("X", 0, 1.0), Observable.paulis([(1, "Z", [0])]))
    (stratum,) = plain_plan(walk).strata
    CpuExecutor(replace(stratum, program=replace(stratum.program, planes=1)))


def with_wider_rows():
    (layout,) = likely_layouts(Cone.whole(PackedSteps(STEPS, 1), TERMS), 1, Budget(0))
    propagate(replace(layout, starts=np.pad(layout.starts, ((0, 0), (0, 1)))), 16)


@pytest.mark.parametrize(
    "hand_over",
    [
        lambda: PackedSteps([turn("", (1,), (X,), 1.0)], 1),
        lambda: PackedSteps([Rotation("", (0, 1), (X,), 0.8, 0.6)], 2),
        lambda: PackedSteps([Transfer("", (0,), GATES["cx"])], 1),
        lambda: cones_of(PackedSteps(STEPS, 1), FAR_TERMS),
        lambda: one_cone(PackedSteps(STEPS, 1), FAR_TERMS),
        lambda: Cone.whole(PackedSteps(STEPS, 1), FAR_TERMS).starts,
        lambda: Cone(PackedSteps(STEPS, 1), np.array([1]), TERMS),
        lambda: Evolution(STEPS).stage.run(np.zeros(2, complex), None, 1, print),
        with_too_few_angles,
        with_too_few_planes,
        with_wider_rows,
    ],
)
def test_it_is_refused(hand_over):
    with pytest.raises(IndexError, match="a kernel needs"):
        hand_over()
