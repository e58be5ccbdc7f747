"""The decorators by which Numba compiles kernels and their helpers."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from pauliprop_torch.runtime.jit.compile_notice import CompileNotice
from pauliprop_torch.runtime.jit.kernel_cache import KernelCache, Signature

Function = TypeVar("Function", bound=Callable[..., object])

_NOTICE = CompileNotice()


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """On its first call it is loaded from the cache, or else compiled with its group."""

    def __init__(self, function: Callable[..., object], vectorizes: bool) -> None:
        options = {
            "nopython": True,
            "nogil": True,
            "error_model": "numpy",
            "no_cfunc_wrapper": True,
        }
        super().__init__(function, targetoptions=options)
        self.cache = self._cache = KernelCache(function)
        self._vectorizes = vectorizes

    def is_ready(self, signature: Signature) -> bool:
        return signature in self.overloads or self.cache.code(signature) is not None

    def compile(self, signature: Signature) -> object:
        with global_compiler_lock:
            if self.is_ready(signature):
                return self.compile_alone(signature)
            from pauliprop_torch.runtime.jit.precompilation import compile_modules, group_of

            with _NOTICE.compiling():
                compile_modules(group_of(self.__module__))
                return self.compile_alone(signature)

    def compile_alone(self, signature: Signature) -> object:
        with global_compiler_lock:
            usual, numba.config.LOOP_VECTORIZE = numba.config.LOOP_VECTORIZE, self._vectorizes
            try:
                return super().compile(signature)
            finally:
                numba.config.LOOP_VECTORIZE = usual


class _Bitcode(JITCodeLibrary):  # type: ignore[misc]
    """Is optimized, and made into machine code, only as part of a kernel. That saves 40%."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _HelperCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., object]) -> CompileResult:
        context = self.state.targetctx
        self.state.library = _Bitcode(context.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        # Numba finds a function by its entry point, which must be a builtin that no other has.
        compiled = super().compile_extra(function)._replace(entry_point=object().__dir__)
        context.insert_user_function(compiled.entry_point, compiled.fndesc, [compiled.library])
        return compiled


def kernel(function: Function) -> Function:
    return cast(Function, Kernel(function, vectorizes=True))


def scalar_kernel(function: Function) -> Function:
    """For loops of a few words, which LLVM's vectorizer makes nearly twice as slow."""
    return cast(Function, Kernel(function, vectorizes=False))


def helper(function: Function) -> Function:
    """A function that only kernels call, on numbers and pointers. It is cached as part of them."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    compiled = numba.njit(
        error_model="numpy", forceinline=True, pipeline_class=_HelperCompiler, **options
    )(function)
    # Numba would compile it once more for each constant that it is called with.
    if template := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda types, named: template(
            tuple(map(numba.types.unliteral, types)), named
        )
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A helper that is pasted into its caller, for a result that Numba cannot return."""
    return cast(Function, numba.njit(inline="always")(function))
