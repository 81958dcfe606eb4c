"""Sphinx's settings. The source is the whole checkout, so that links work there and on the site."""

from typing import Any

from mcts4dm import __version__

project, release, root_doc = "mcts4dm", __version__, "docs/index"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
include_patterns = ["README.md", "CHANGELOG.md", "docs/**", "results/**"]
exclude_patterns = ["results/full", "results/paper/full"]
myst_heading_anchors = 3
napoleon_use_ivar = True
autodoc_typehints = "none"
default_role = "code"
html_theme = "furo"
html_show_copyright = html_copy_source = False


def _name_a_table(_app: Any, name: str, source: list[str]) -> None:
    """Give a published table the title that a page needs, and keep it out of the menu."""
    if "/tables/" in name:
        source[0] = f"---\norphan: true\n---\n# {name.rpartition('/')[2]}\n\n{source[0]}"


def setup(app: Any) -> None:
    app.connect("source-read", _name_a_table)
