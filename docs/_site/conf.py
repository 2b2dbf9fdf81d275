"""Sphinx's settings. The pages are plain Markdown; what only a site needs is added here."""

import re
import sys
from pathlib import Path
from typing import Any

from gnuradio import dfrc
from sphinx.ext.napoleon import Config, GoogleDocstring

sys.path.insert(0, str(Path(__file__).parent))
import references

project = html_title = "gr-dfrc"
release = dfrc.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
exclude_patterns = ["_site"]
html_theme = "furo"
html_show_copyright = html_show_sourcelink = False
highlight_language = "text"
myst_heading_anchors = 4
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
smartquotes = False  # they would turn --option into a dash
toc_object_entries_show_parents = "hide"

# Several names may share one description, which only this style of list allows.
# The parser takes this, though it is annotated with another class of that name.
_DOCSTRINGS: Any = Config(
    napoleon_use_param=False, napoleon_custom_sections=[("Attributes", "params_style")]
)


def _navigation(index: str) -> str:
    """A hidden table of contents for each section of the front page, from its links."""
    trees = []
    for section in index.split("\n## ")[1:]:
        pages = "\n".join(re.findall(r"^\| \[[^]]+\]\((\S+)\.md\)", section, re.MULTILINE))
        trees.append(
            f"```{{toctree}}\n:hidden:\n:caption: {section.splitlines()[0]}\n\n{pages}\n```"
        )
    return "\n\n".join(trees)


def _complete(_: Any, page: str, source: list[str]) -> None:
    if page == "index":
        source[0] += "\n" + _navigation(source[0])
    elif page in references.PAGES:
        source[0] += "\n" + references.PAGES[page]()


def _read_sections(
    _: Any, kind: str, name: str, value: Any, options: Any, lines: list[str]
) -> None:
    if kind in ("class", "function", "method"):  # elsewhere, a colon would be read as a type
        lines[:] = GoogleDocstring(lines, _DOCSTRINGS).lines()


def setup(application: Any) -> None:
    application.connect("source-read", _complete)
    application.connect("autodoc-process-docstring", _read_sections)
