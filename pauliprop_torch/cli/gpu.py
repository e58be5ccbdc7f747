"""`pauliprop check-gpu`."""

import platform
import sys
from collections.abc import Iterator
from importlib.metadata import PackageNotFoundError, version

import click


@click.command("check-gpu")
@click.option("--device", default="cuda", help="cuda or cuda:N; cpu checks plain PyTorch.")
@click.option("--samples", default="2^28", metavar="N")
def check_gpu(device: str, samples: str) -> None:
    """Check that a GPU gives the CPU's sums, and print a report to send with any problem."""
    from pauliprop_torch.engines.bitsliced.device_check import compare_with_cpu
    from pauliprop_torch.engines.bitsliced.gpu_executor import fused_trouble
    from pauliprop_torch.errors import collected_notices
    from pauliprop_torch.formats.expressions import parse_count
    from pauliprop_torch.runtime.devices import describe_device, resolve_device, usable_device

    count = parse_count(samples)
    click.echo("\n".join(_software()))
    device = usable_device(device, resolve_device(device))
    click.echo(f"device: {describe_device(device)}")
    trouble = None
    if device != "cpu":
        click.echo(_hardware(device))
        trouble = fused_trouble(device)
        click.echo(f"fused kernel: {f'NOT USED. {trouble}' if trouble else 'agrees with PyTorch'}")
    all_agree = not trouble
    with collected_notices():  # the fallback has just been told
        for result in compare_with_cpu(device, count):
            all_agree &= result.agrees
            click.echo(
                f"{result.case}: {'same sums' if result.agrees else 'DIFFERENT SUMS'}; "
                f"{result.device_rate:.3g} samples/s, against {result.cpu_rate:.3g} on one CPU core"
            )
    sys.exit(0 if all_agree else 1)


def _software() -> Iterator[str]:
    import torch

    from pauliprop_torch import __version__
    from pauliprop_torch.runtime.devices import has_driver

    try:
        triton = version("triton")
    except PackageNotFoundError:
        triton = "not installed"
    yield f"pauliprop-torch {__version__}, Python {platform.python_version()}"
    yield f"system: {platform.platform()}"
    yield f"PyTorch {torch.__version__} for CUDA {torch.version.cuda or 'none'}, Triton {triton}"
    yield f"kernels built for: {', '.join(torch.cuda.get_arch_list()) or 'no GPU here'}"
    yield f"CUDA driver: {'found' if has_driver() else 'not found'}"


def _hardware(device: str) -> str:
    import torch

    found = torch.cuda.get_device_properties(device)
    return (
        f"sm_{found.major}{found.minor}, {found.multi_processor_count} processors, "
        f"{found.total_memory / 2**30:.0f} GiB, {found.L2_cache_size / 2**20:.0f} MiB of L2 cache"
    )
