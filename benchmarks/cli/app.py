"""The commands, and how their notes and errors reach the terminal."""

import glob
import logging
import os
import sys
from itertools import pairwise
from typing import Annotated, Any

import typer

import mcts4dm
from benchmarks.cli import board, experiments, generate, listing, mine, options
from mcts4dm.base.log import log
from mcts4dm.output.text import printable

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
_COMMANDS: dict[str, tuple[Any, str]] = {
    "mine": (mine.mine, "mine tictactoe --top 5"),
    "compare": (
        experiments.compare,
        "compare tictactoe small --algorithms mcts,beam --tuned --seconds 0.2 --out out",
    ),
    "leaderboard": (board.leaderboard, "leaderboard annealer.py --quick --dry-run"),
    "tune": (
        board.tune,
        "tune tictactoe --algorithm beam --set width=1,4,16 --iterations 50 --out tuning",
    ),
    "run": (experiments.run, "run quick --dry-run"),
    "report": (experiments.report, "report out"),
    "generate": (generate.generate, "generate small --noise-rate 0.2 --seed 1 --out table"),
    "check": (experiments.check, "check annealer.py"),
    "list": (listing.show, "list algorithms"),
}
for _name, (_command, _example) in _COMMANDS.items():
    app.command(_name, epilog=f"\b\nExample:\n  mcts4dm {_example}")(_command)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(f"mcts4dm {mcts4dm.__version__}")
        raise typer.Exit


@app.callback(epilog="\b\nExample:\n  mcts4dm mine tictactoe --top 5")
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", help="Print the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Find subgroups in a table, and compare the algorithms that do."""


class _Notes(logging.Handler):
    """Prints notes on standard error, and says only once that kernels are being compiled."""

    last = ""

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() != self.last:
            self.last = record.getMessage()
            print(printable(self.last), file=sys.stderr, flush=True)


def expand_paths(arguments: list[str]) -> list[str]:
    """Expand `~` and wildcards in paths, as Windows' shells do not. Names of columns are kept."""
    literal = {f"--{name.replace('_', '-')}" for name in (*options.READING, "set")}
    expanded = []
    for previous, argument in pairwise(["", *arguments]):
        if previous in literal or argument.startswith("-"):
            expanded.append(argument)
        else:
            path = os.path.expanduser(argument)
            expanded += sorted(glob.glob(path)) or [path]
    return expanded


def run() -> None:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    log.addHandler(_Notes())
    log.setLevel(logging.INFO)
    try:
        # Given no arguments, Typer on Windows would expand `--ignore id*` against file names too.
        app(expand_paths(sys.argv[1:]) if os.name == "nt" else sys.argv[1:], prog_name="mcts4dm")
    except mcts4dm.InputError as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
