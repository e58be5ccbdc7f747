import sys
import warnings

import click

from pauliprop_torch import __version__
from pauliprop_torch.cli.campaigns import run, status
from pauliprop_torch.cli.circuits import cost, estimate
from pauliprop_torch.cli.classify import classify
from pauliprop_torch.cli.gpu import check_gpu
from pauliprop_torch.cli.output import printed_notices
from pauliprop_torch.errors import EstimateWarning, InputError


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> object:
        try:
            with warnings.catch_warnings(), printed_notices():
                warnings.simplefilter("ignore", EstimateWarning)  # they are printed as notes
                return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except (InputError, OSError) as error:
            click.echo(f"Error: {error}", err=True)
            sys.exit(2)


@click.group(
    cls=_Commands,
    commands=[estimate, cost, classify, run, status, check_gpu],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__)
def main() -> None:
    """Expectation values of noisy quantum circuits, with error bars that hold."""
