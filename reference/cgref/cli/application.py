"""The commands. Each imports its heavy libraries only when it runs."""

import re
from importlib import import_module

import typer

from cgref.cli.groups import ungrouped
from cgref.cli.terminal import run

_COMMANDS = (
    "solve check study precision validate adapter vectors explain exercise compare minimize prove"
)

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)


def _version(asked: bool) -> None:
    if asked:
        from cgref import __version__

        print(f"cgref {__version__}")
        raise typer.Exit


@app.callback(invoke_without_command=True)
def _overview(
    context: typer.Context,
    version: bool = typer.Option(False, "--version", callback=_version, help="Show the version."),
) -> None:
    """What should the conjugate gradient method have produced here?

    Example: cgref solve ellipse
    """
    if context.invoked_subcommand is None:
        print(context.get_help())


for _name in _COMMANDS.split():  # each is a function in the file of its name
    app.command()(ungrouped(getattr(import_module(f"cgref.cli.{_name}"), _name)))


def run_words(words: list[str]) -> int:
    """Run the command that `words` spell."""
    # There are no short options, so "-1 0; 0 1" is a value. A space in front tells the parser so.
    return run(app, [f" {word}" if re.match(r"-(?!-|[a-z]$).", word) else word for word in words])
