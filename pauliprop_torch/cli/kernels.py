"""`pauliprop compile`."""

import click

from pauliprop_torch.errors import InputError


@click.command("compile")
def compile_kernels() -> None:
    """Compile every kernel for this processor now, on all cores, so that no later call waits."""
    from pauliprop_torch.runtime.jit.precompilation import EVERY_MODULE, compile_modules, kernels_in

    if not (folder := next(kernels_in(EVERY_MODULE)).cache.folder):
        raise InputError("no folder for compiled kernels can be written; set NUMBA_CACHE_DIR")
    click.echo(f"Compiling the kernels into {folder.parent}", err=True)
    compile_modules(EVERY_MODULE)
