"""Sphinx's settings for `make docs`.

The site's source is the repository's root, so that links work as they do in Markdown.
"""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx

import jteamfp as jt

project = html_title = "jteamfp"
release = jt.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
include_patterns = ["README.md", "docs/*.md", "docs/*.rst"]
root_doc = "README"
default_role = "code"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style")]
html_theme = "furo"
html_show_copyright = False
html_math_renderer = "mathml"  # which browsers draw themselves, so the site needs no network


def _inline_math(writer: Any, node: nodes.Element) -> None:
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _block_math(writer: Any, node: nodes.Element) -> None:
    writer.body.append(
        f'<div style="padding: 0.6em 0">{convert(node.astext(), display="block")}</div>'
    )
    raise nodes.SkipNode


def _adapt_page(app: Sphinx, name: str, source: list[str]) -> None:
    """Make the site's menu from the README's table of pages, and link to each notebook."""
    if name == root_doc:
        pages = re.findall(r"^\| \[[^]]*\]\((docs/[\w-]+)\.md\)", source[0], re.MULTILINE)
        pages.insert(pages.index("docs/reference") + 1, "docs/api")
        source[0] += "\n```{toctree}\n:hidden:\n\n" + "\n".join(pages) + "\n```\n"
    books = sorted(Path(app.srcdir).glob("notebooks/*.ipynb"))
    links = ", ".join(f"[{book.stem}](/notebooks/{book.name})" for book in books)
    source[0] = re.sub(r"\[notebooks\]\((\.\./)?notebooks\)", f"notebooks ({links})", source[0])


def _adapt_docstring(
    app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]
) -> None:
    """Keep a docstring's indented equations as they are written, and let |A| be no markup."""
    text = re.sub(r"(?<=\S)\n\n(?=    \S)", "\n\n.. code-block:: text\n\n", "\n".join(lines))
    lines[:] = [re.sub(r"(?<= )\|(\w[\w ]*)\|", r"\\|\1\\|", line) for line in text.split("\n")]


def _skip_tuple_fields(
    app: Sphinx, what: str, name: str, thing: Any, skip: bool, options: Any
) -> bool:
    return skip or str(thing.__doc__).startswith("Alias for field number")


def _write_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        Path(app.outdir, "index.html").write_bytes(
            Path(app.outdir, f"{root_doc}.html").read_bytes()
        )


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_inline_math, None), (_block_math, None))
    app.connect("source-read", _adapt_page)
    app.connect("autodoc-process-docstring", _adapt_docstring, priority=400)  # before Napoleon
    app.connect("autodoc-skip-member", _skip_tuple_fields)
    app.connect("build-finished", _write_index)
