"""The entry point: finds the subcommand, and turns bad input into exit status 2."""

import importlib
import logging
import os
import sys

import click

from second_skin import __version__
from second_skin.errors import SecondSkinError

# Each is a module here that holds a `command`. Only the one asked for is imported.
_SUBCOMMANDS = (
    "demo",
    "solve",
    "calibrate",
    "record",
    "bake",
    "angles",
    "tactor",
    "coach",
    "segments",
    "markers",
    "spots",
    "cameras",
    "models",
)


class _Subcommands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_SUBCOMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _SUBCOMMANDS:
            return None
        command: click.Command = importlib.import_module(f"second_skin_cli.{cmd_name}").command
        return command


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(f"{record.levelname.lower()}: {self.format(record)}", err=True)


@click.group(cls=_Subcommands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def _second_skin() -> None:
    """Motion capture from a suit of infrared detectors."""


def main(arguments: list[str] | None = None) -> None:
    # As blas.one_blas_thread does, but before numpy is loaded, and for child processes too.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    logger, warnings = logging.getLogger("second_skin"), _Warnings(logging.WARNING)
    logger.addHandler(warnings)
    try:
        _second_skin(arguments, prog_name="second-skin")
    except SecondSkinError as error:
        click.echo(f"second-skin: {error}", err=True)
        sys.exit(2)
    finally:
        logger.removeHandler(warnings)
