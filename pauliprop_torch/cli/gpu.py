"""`pauliprop check-gpu`."""

import sys

import click


@click.command("check-gpu")
@click.option("--device", default="cuda", help="cuda or cuda:N; cpu checks plain PyTorch.")
@click.option("--samples", default="2^28", metavar="N")
def check_gpu(device: str, samples: str) -> None:
    """Check that a GPU gives the CPU's sums, and print the speed of both."""
    import torch

    from pauliprop_torch.engines.bitsliced.device_check import compare_with_cpu
    from pauliprop_torch.engines.bitsliced.torch_executor import fastest_coin
    from pauliprop_torch.engines.devices import describe_device, resolve_device
    from pauliprop_torch.formats.expressions import parse_count

    device, count, all_agree = resolve_device(device), parse_count(samples), True
    click.echo(f"{describe_device(device)}, with {fastest_coin(torch.device(device)).__name__}")
    for result in compare_with_cpu(device, count):
        all_agree &= result.agrees
        click.echo(
            f"{result.case}: {'same sums' if result.agrees else 'DIFFERENT SUMS'}; "
            f"{result.device_rate:.3g} samples/s, against {result.cpu_rate:.3g} on one CPU core"
        )
    sys.exit(0 if all_agree else 1)
