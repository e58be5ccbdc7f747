"""The decorators by which Numba compiles kernels and their helpers."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock

from pauliprop_torch.runtime.jit.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

KERNELS: list[Any] = []  # Numba's dispatchers, of the modules that are imported so far


def kernel(function: Callable[..., Any]) -> Any:
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    compiled._cache = KernelCache(function)
    KERNELS.append(compiled)
    return compiled


def has_compiled() -> bool:
    """Whether this process has compiled a kernel, and not only loaded some."""
    return any(compiled.stats.cache_misses for compiled in KERNELS)


def scalar_kernel(function: Function) -> Function:
    """For loops of a few words, which LLVM's vectorizer makes nearly twice as slow."""
    compiled = kernel(function)
    compile_as_usual = compiled.compile

    def compile_without_vectors(signature: Any) -> Any:
        with global_compiler_lock:
            usual, numba.config.LOOP_VECTORIZE = numba.config.LOOP_VECTORIZE, 0
            try:
                return compile_as_usual(signature)
            finally:
                numba.config.LOOP_VECTORIZE = usual

    compiled.compile = compile_without_vectors
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """A function that only kernels call, on numbers and pointers. It is cached as part of them."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    compiled = numba.njit(error_model="numpy", forceinline=True, **options)(function)
    # Numba would compile it once more for each constant that it is called with.
    if template := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda types, named: template(
            tuple(map(numba.types.unliteral, types)), named
        )
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A helper that is pasted into its caller, for a result that Numba cannot return."""
    return cast(Function, numba.njit(inline="always")(function))
