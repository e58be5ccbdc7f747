"""An expectation value as a module of PyTorch."""

import warnings
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import torch
from numpy.typing import ArrayLike

from pauliprop_torch.api.gradient import Objective, check_has_parameters, least_sure, parse_request
from pauliprop_torch.errors import EstimateWarning, InputError, brief, collected_notices
from pauliprop_torch.formats.inputs import Source
from pauliprop_torch.formats.settings import parse_seed
from pauliprop_torch.runtime.arrays import Real

if TYPE_CHECKING:
    from pauliprop_torch.api.argument_types import CircuitLike, NoiseLike, Observables


class Expectation(torch.nn.Module):
    """Maps a circuit's parameters [..., P] to an observable's value [...], or [..., K] for a list.

    The parameters are in the circuit's order, which `names` has. The options are those of
    `estimate`. `method`, `biased` and `stderr`, that of the derivatives, tell of the last call.
    """

    def __init__(
        self,
        circuit: "CircuitLike",
        observable: "Observables",
        *,
        noise: "NoiseLike | None" = None,
        apply_layout: bool | None = None,
        method: str = "auto",
        strings: int | str | None = None,
        max_seconds: float | str | None = None,
        seed: int = 0,
        device: str = "auto",
        threads: int | None = None,
    ) -> None:
        super().__init__()
        request = parse_request(method, strings, max_seconds, device, threads, is_for_training=True)
        with collected_notices() as notices:
            source = Source(circuit, noise, apply_layout)
            check_has_parameters(source)
            source.report_order()
            self._objective = Objective(source, observable, request, parse_seed(seed))
        try:
            self._shape = np.shape(self._objective.places)
        except ValueError:
            raise InputError("lists of observables must all have one length") from None
        self.names = self._objective.names
        self.stderr: Real | None = None
        self.notices: tuple[str, ...] = ()
        self._kind: tuple[str, bool] | None = None
        self._tell(notices)

    @property
    def method(self) -> str:
        """exact, population or truncated. Before any call, it is that at angles of zero."""
        return self._last_kind()[0]

    @property
    def biased(self) -> bool:
        return self._last_kind()[1]

    def forward(self, parameters: torch.Tensor | ArrayLike) -> torch.Tensor:
        if not (isinstance(parameters, torch.Tensor) and parameters.is_floating_point()):
            parameters = torch.from_numpy(_numbers(parameters))
        differentiates = torch.is_grad_enabled() and parameters.requires_grad
        values, _ = _Evaluation.apply(parameters, self, differentiates)  # type: ignore[no-untyped-call]
        return values.reshape((*parameters.shape[:-1], *self._shape))

    def value_and_gradient(self, parameters: ArrayLike) -> tuple[float | Real, Real]:
        """The same in NumPy, as SciPy's optimizers take it with `jac=True`."""
        parameters = _numbers(parameters)
        values, derivatives = self._evaluate(parameters, True)
        shape = (*parameters.shape[:-1], *self._shape)
        return values.reshape(shape)[()], derivatives.reshape(*shape, len(self.names))

    def extra_repr(self) -> str:
        return f"{len(self.names)} parameters"

    def _evaluate(self, parameters: Real, differentiates: bool) -> tuple[Real, Real]:
        """With one axis for all the observables."""
        count, batch = len(self.names), parameters.shape[:-1]
        if parameters.shape[-1:] != (count,):
            raise InputError(
                f"the circuit has {count} parameter(s), but the values have the shape "
                f"{parameters.shape}; the last axis must be {count}"
            )
        if len(bad := np.argwhere(~np.isfinite(parameters))):
            raise InputError(f"the parameter {self.names[bad[0, -1]]} is {parameters[*bad[0]]}")
        found = [
            each
            for own in self._objective.at(parameters.reshape(-1, count), differentiates)
            for each in own
        ]
        if found:
            self._kind = (
                least_sure([each.method for each in found]),
                any(each.biased for each in found),
            )
        self._tell([notice for each in found for notice in each.notices])
        if differentiates:
            self.stderr = np.array([each.stderr for each in found]).reshape(
                *batch, *self._shape, count
            )
        shape = (*batch, int(np.prod(self._shape)))
        values = np.array([each.value for each in found]).reshape(shape)
        return values, np.array([each.derivatives for each in found]).reshape(*shape, count)

    def _last_kind(self) -> tuple[str, bool]:
        if self._kind is None:
            self._evaluate(np.zeros(len(self.names)), False)
        return self._kind or ("exact", False)

    def _tell(self, notices: list[str]) -> None:
        """Each once, and not at every step of a training."""
        for notice in dict.fromkeys(notices):
            if notice not in self.notices:
                self.notices += (notice,)
                warnings.warn(notice, EstimateWarning, stacklevel=3)


def _numbers(parameters: torch.Tensor | ArrayLike) -> Real:
    if isinstance(parameters, torch.Tensor):
        wide = torch.promote_types(parameters.dtype, torch.float64)
        parameters = parameters.detach().to("cpu", wide).numpy()
    try:
        if np.iscomplexobj(parameters):
            raise TypeError
        return np.array(parameters, dtype=float)
    except (TypeError, ValueError, RuntimeError):
        raise InputError(
            f"parameters must be an array of real numbers, not {brief(parameters)}"
        ) from None


class _Evaluation(torch.autograd.Function):
    """Gives the derivatives with the values, since one replay finds both."""

    @staticmethod
    def forward(
        parameters: torch.Tensor, owner: Expectation, differentiates: bool
    ) -> tuple[torch.Tensor, ...]:
        found = owner._evaluate(_numbers(parameters), differentiates)
        return tuple(torch.from_numpy(each).to(parameters) for each in found)

    @staticmethod
    def setup_context(
        context: Any,
        inputs: tuple[torch.Tensor, Expectation, bool],
        output: tuple[torch.Tensor, ...],
    ) -> None:
        context.mark_non_differentiable(output[1])
        context.save_for_backward(inputs[0], output[1])
        context.owner, context.has_derivatives = inputs[1:]

    @staticmethod
    def backward(context: Any, *by_outputs: torch.Tensor) -> tuple[torch.Tensor, None, None]:
        parameters, derivatives = context.saved_tensors
        if not context.has_derivatives:  # under vmap, a tensor does not show that it needs them
            _, derivatives = _Evaluation.apply(parameters.detach(), context.owner, True)  # type: ignore[no-untyped-call]
        derivatives = _FirstOrderOnly.apply(derivatives, parameters)  # type: ignore[no-untyped-call]
        return (by_outputs[0].unsqueeze(-1) * derivatives).sum(dim=-2), None, None

    @staticmethod
    def jvp(context: object, *_tangents: object) -> NoReturn:
        raise InputError("Expectation has no forward mode and no second derivatives; use backward")

    @staticmethod
    def vmap(
        _info: object, axes: tuple[int, ...], parameters: torch.Tensor, *others: object
    ) -> object:
        return _Evaluation.apply(parameters.movedim(axes[0], 0), *others), (0, 0)  # type: ignore[no-untyped-call]


class _FirstOrderOnly(torch.autograd.Function):
    """Ties the derivatives to the parameters. PyTorch would take them for constants otherwise,
    and give second derivatives of zero."""

    generate_vmap_rule = True

    @staticmethod
    def forward(derivatives: torch.Tensor, _parameters: torch.Tensor) -> torch.Tensor:
        return derivatives.clone()

    @staticmethod
    def setup_context(context: object, inputs: object, output: object) -> None:
        pass

    @staticmethod
    def backward(context: object, *_by_outputs: torch.Tensor) -> NoReturn:
        raise InputError("Expectation has no second derivatives; take differences of its gradient")
