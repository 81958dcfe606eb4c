"""Writing a table in all its formats."""

from benchmarks.reporting.latex import latex
from benchmarks.reporting.text_table import TextTable, markdown
from benchmarks.storing.outputs import Outputs
from mcts4dm.output.text import to_csv


def write_table(table: TextTable, outputs: Outputs) -> None:
    """Write a table into the folder tables/ as CSV, Markdown and LaTeX."""
    outputs.write(f"tables/{table.name}.csv", to_csv(table.data))
    outputs.write(f"tables/{table.name}.md", markdown(table))
    outputs.write(f"tables/{table.name}.tex", latex(table))
