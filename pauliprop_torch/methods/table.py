"""Every method, by name."""

from pauliprop_torch.methods import exact, nest, paths, population, stabilizer, truncated
from pauliprop_torch.methods.auto import Auto
from pauliprop_torch.methods.base import Method

# `auto` asks them for offers in this order, and stops at one that is quick enough.
_OTHERS = (
    population.Population(),
    paths.Heisenberg(),
    paths.Schrodinger(),
    stabilizer.Stabilizer(),
    truncated.Truncated(),
    nest.Nest(),
)
EXACT = exact.Exact()
AUTO = Auto(EXACT, _OTHERS)
METHODS: dict[str, Method] = {method.name: method for method in (AUTO, EXACT, *_OTHERS)}
