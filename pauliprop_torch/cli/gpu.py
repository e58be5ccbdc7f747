"""`pauliprop check-gpu`."""

import platform
import sys
from importlib.metadata import PackageNotFoundError, version

import click

from pauliprop_torch import __version__
from pauliprop_torch.errors import collected_notices
from pauliprop_torch.runtime import devices


@click.command("check-gpu")
@click.option("--device", default="cuda", help="cuda or cuda:N; cpu checks plain PyTorch.")
@click.option("--samples", default="2^28", metavar="N", help="Of single paths; 2^28.")
@click.option("--strings", default="2^20", metavar="N", help="To merge, about; 2^20.")
def check_gpu(device: str, samples: str, strings: str) -> None:
    """Check that a GPU gives the CPU's values, and print a report to send with any problem."""
    import torch

    from pauliprop_torch.engines.bitsliced.device_check import compare_with_cpu
    from pauliprop_torch.engines.bitsliced.gpu_executor import fused_trouble
    from pauliprop_torch.formats.expressions import parse_count
    from pauliprop_torch.methods.strings_check import compare_strings

    count, held = parse_count(samples), parse_count(strings, most=2**26)
    try:
        triton = version("triton")
    except PackageNotFoundError:
        triton = "not installed"
    click.echo(
        f"pauliprop-torch {__version__}, Python {platform.python_version()}\n"
        f"system: {platform.platform()}\n"
        f"PyTorch {torch.__version__} for CUDA {torch.version.cuda or 'none'}, Triton {triton}\n"
        f"kernels built for: {', '.join(torch.cuda.get_arch_list()) or 'no GPU here'}\n"
        f"CUDA driver: {'found' if devices.has_driver() else 'not found'}"
    )
    device = devices.usable_device(device, devices.resolve_device(device))
    click.echo(f"device: {devices.describe_device(device)}")
    trouble = None
    if device != "cpu":
        gpu = torch.cuda.get_device_properties(device)
        click.echo(
            f"sm_{gpu.major}{gpu.minor}, {gpu.multi_processor_count} processors, "
            f"{gpu.total_memory / 2**30:.0f} GiB, {gpu.L2_cache_size / 2**20:.0f} MiB of L2 cache"
        )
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
    merged = compare_strings(device, held)
    click.echo(
        f"merged strings: {'same values' if merged.agrees else 'DIFFERENT VALUES'}, "
        f"{merged.device_value:.12g} and {merged.cpu_value:.12g}; {merged.device_seconds:.3g} s, "
        f"against {merged.cpu_seconds:.3g} s on one CPU core"
    )
    sys.exit(0 if all_agree and merged.agrees else 1)
