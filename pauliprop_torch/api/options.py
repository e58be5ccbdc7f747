"""The options of all the public functions, checked."""

from collections.abc import Collection, Mapping

from pauliprop_torch.errors import located
from pauliprop_torch.formats import settings
from pauliprop_torch.formats.expressions import parse_count
from pauliprop_torch.methods.base import Request
from pauliprop_torch.methods.solver import Solver
from pauliprop_torch.methods.table import METHODS
from pauliprop_torch.runtime.devices import parse_device, resolve_device
from pauliprop_torch.runtime.machine import usable_cores
from pauliprop_torch.statistics.bounds import STOP_RULES, Stopping


def parse_options(arguments: Mapping[str, object], methods: Collection[str] = ()) -> Solver:
    """From a function's `locals()`, which need not have every option. It may limit the methods."""
    given = arguments.get
    methods = methods or [name for name, each in METHODS.items() if not each.is_verifier]
    method = settings.parse_choice("method", given("method", "auto"), methods)
    stop_on = settings.parse_choice("stop_on", given("stop_on", "bound"), STOP_RULES)
    samples, epsilon, threads = given("samples"), given("epsilon"), given("threads")
    strings, max_seconds = given("strings"), given("max_seconds")
    with located("samples"):
        samples = None if samples is None else parse_count(samples)
    with located("threads"):
        threads = usable_cores() if threads is None else parse_count(threads, most=4096)
    request = Request(
        samples=samples,
        stopping=None if epsilon is None else Stopping(settings.parse_epsilon(epsilon), stop_on),
        delta=settings.parse_delta(given("delta", Request.delta)),
        optimize=bool(given("optimize", True)),
        strings=None if strings is None else settings.parse_strings(strings),
        max_seconds=None if max_seconds is None else settings.parse_max_seconds(max_seconds),
        threads=threads,
        is_one_call=True,
    )
    device = parse_device(given("device", "cpu"))
    return Solver(METHODS[method], request, device if device == "auto" else resolve_device(device))
