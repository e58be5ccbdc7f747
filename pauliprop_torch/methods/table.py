"""Every method, by name."""

from pauliprop_torch.methods import exact, nest, paths, stabilizer
from pauliprop_torch.methods.auto import Auto
from pauliprop_torch.methods.base import Method

EXACT = exact.Exact()
# Where `auto` finds two alike, it takes the earlier.
_METHODS = (
    EXACT,
    paths.Heisenberg(),
    paths.Schrodinger(),
    stabilizer.Stabilizer(),
    nest.Nest(),
)
AUTO = Auto(_METHODS)
METHODS: dict[str, Method] = {method.name: method for method in (AUTO, *_METHODS)}
