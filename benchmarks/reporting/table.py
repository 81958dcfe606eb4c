"""A table of text, and how it is written as LaTeX, Markdown and CSV."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from benchmarks.outputs import Outputs
from mcts4dm.output.text import printable, to_csv

_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*`"},  # after a line break, [ and * would be its options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "Θ": r"$\Theta$",
    "χ": r"$\chi$",
    "≤": r"$\leq$",
    "±": r"$\pm$",
    "†": r"$\dagger$",
    "‡": r"$\ddagger$",
}
_PAGE_CHARACTERS, _PAGE_ROWS = 78, 44


class Cell(NamedTuple):
    text: str
    is_best: bool = False


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    header: list[str]
    rows: list[list[Cell]]
    data: pd.DataFrame
    labels: int = 1  # the columns of text, at the left

    def write(self, outputs: Outputs) -> None:
        outputs.write(f"tables/{self.name}.csv", to_csv(self.data.round(8)))
        outputs.write(f"tables/{self.name}.md", self._markdown())
        outputs.write(f"tables/{self.name}.tex", self._latex())

    def _markdown(self) -> str:
        def write(cell: Cell) -> str:
            text = re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", _one_line(cell.text))
            text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
            return f"**{text}**" if cell.is_best else text

        rule = ["---"] * self.labels + ["--:"] * (len(self.header) - self.labels)
        lines = [
            [write(Cell(name)) for name in self.header],
            rule,
            *(list(map(write, row)) for row in self.rows),
        ]
        return (
            write(Cell(self.caption))
            + "\n\n"
            + "".join(f"| {' | '.join(line)} |\n" for line in lines)
        )

    def _latex(self) -> str:
        """One float, or as many as it takes to fit a page."""
        rows = [[Cell(name) for name in self.header], *self.rows]
        widths = [
            max(len(row[column].text) for row in rows) + 3 for column in range(len(self.header))
        ]
        labels, blocks = list(range(self.labels)), [[self.labels]]
        for column in range(self.labels + 1, len(widths)):
            if sum(widths[each] for each in [*labels, *blocks[-1], column]) > _PAGE_CHARACTERS:
                blocks.append([])
            blocks[-1].append(column)
        floats: list[str] = []
        for block in blocks:
            lines = [
                " & ".join(_latex_cell(row[column]) for column in labels + block) + r" \\"
                for row in rows
            ]
            for start in range(1, len(lines), _PAGE_ROWS):
                caption = "Continued." if floats else _latex_cell(Cell(self.caption))
                parts = [
                    r"\begin{table}[htbp]\centering\footnotesize",
                    rf"\caption{{{caption}}}" + rf"\label{{tab:{self.name}}}" * (not floats),
                    rf"\begin{{tabular}}{{{'l' * self.labels}{'r' * len(block)}}}",
                    *(
                        r"\toprule",
                        lines[0],
                        r"\midrule",
                        *lines[start : start + _PAGE_ROWS],
                        r"\bottomrule",
                    ),
                    "\\end{tabular}\n\\end{table}\n",
                ]
                floats.append("\n".join(parts))
        body = "".join(floats)
        engine = (
            ""
            if max(body, default=" ") <= "ÿ"
            else ", and XeLaTeX or LuaLaTeX with a font for its letters"
        )
        return f"% Needs \\usepackage{{booktabs}}{engine}.\n{body}"


def _one_line(text: str) -> str:
    return printable(text).replace("\n", " ")


def _latex_cell(cell: Cell) -> str:
    text = re.sub("-(?=-)", "-{}", "".join(_LATEX.get(char, char) for char in _one_line(cell.text)))
    return rf"\textbf{{{text}}}" if cell.is_best else text
