import sys
import warnings

import click

from pauliprop_torch import __version__
from pauliprop_torch.cli.campaigns import run, status
from pauliprop_torch.cli.circuits import cost, estimate, gradient
from pauliprop_torch.cli.classify import classify
from pauliprop_torch.cli.gpu import check_gpu
from pauliprop_torch.cli.kernels import compile_kernels
from pauliprop_torch.cli.output import printed_notices
from pauliprop_torch.errors import EstimateWarning, InputError, notify


class _Commands(click.Group):
    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        words = [word.partition("=")[0] for word in rest]
        for option in command.params if command else ():
            takes_one = not (option.multiple or getattr(option, "is_flag", True))
            if takes_one and sum(word in option.opts for word in words) > 1:
                notify(f"{option.opts[-1]} is given more than once; the last one counts")
        return name, command, rest

    def invoke(self, ctx: click.Context) -> object:
        try:
            with warnings.catch_warnings(), printed_notices():
                warnings.simplefilter("ignore", EstimateWarning)  # they are printed as notes
                return super().invoke(ctx)
        except KeyboardInterrupt:
            click.echo("Stopped.", err=True)
            sys.exit(130)
        except BrokenPipeError:
            raise
        except (InputError, OSError, MemoryError) as error:
            click.echo(f"Error: {str(error) or 'out of memory'}", err=True)
            sys.exit(2)


@click.group(
    cls=_Commands,
    commands=[estimate, gradient, cost, classify, run, status, compile_kernels, check_gpu],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__)
def main() -> None:
    """Expectation values of noisy quantum circuits, with error bars that hold."""
