"""Sphinx's settings for `make docs`.

The site's source is the repository's root, so that links work as they do in Markdown.
"""

import inspect
import logging
import re
import sys
from pathlib import Path
from typing import Any

import matplotlib
from docutils import nodes
from latex2mathml.converter import convert
from sphinx import addnodes
from sphinx.application import Sphinx

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import jteamfp as jt
from docs import examples

matplotlib.use("Agg")

project = html_title = "jteamfp"
release = jt.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
include_patterns = ["README.md", "docs/**"]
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
html_static_path = ["site.css"]
html_css_files = ["site.css"]
highlight_language = "python"
toc_object_entries_show_parents = "hide"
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
    """Add to a page what plain Markdown can't hold."""
    page = Path(app.env.doc2path(name))
    if page.suffix != ".md":
        return
    text = _with_outputs(page, source[0])
    text = _with_source_code(text)
    if name == root_doc:
        text += _menu(text)
    books = sorted(Path(app.srcdir).glob("notebooks/*.ipynb"))
    links = ", ".join(f"[{book.stem}](/notebooks/{book.name})" for book in books)
    source[0] = re.sub(r"\[notebooks\]\((\.\./)*notebooks\)", f"notebooks ({links})", text)


def _with_outputs(page: Path, text: str) -> str:
    """Return a page's text, with what each block prints and draws under that block."""
    blocks = examples.blocks_of(text)
    if not any(examples.has_output(block) for block in blocks):
        return text

    # Work from the end, so that the places of the earlier blocks stay as they are.
    for block, output in reversed(list(zip(blocks, examples.outputs_of(page)))):
        rest = text[block.end :]
        shown = ""
        if output.text:
            shown += f"\n````{{code-block}} text\n:class: output\n\n{output.text}\n````\n"
        description = "The picture that this code draws"
        stored_picture = re.match(r"\n!\[(.*)\]\(.*\)\n", rest)
        if output.pictures and stored_picture:
            description = stored_picture[1]
            rest = rest[stored_picture.end() :]
        for picture in output.pictures:
            shown += f"\n![{description}](/{picture})\n"
        text = text[: block.end] + shown + rest
    return text


def _with_source_code(text: str) -> str:
    """Replace a paragraph that is only a link to a function's source by that source."""

    def source_of(link: re.Match[str]) -> str:
        function, path = link.groups()
        return f"```{{literalinclude}} {path}\n:pyobject: {function}\n:dedent:\n```"

    return re.sub(r"^\[`([\w.]+)`\]\((.*\.py)\)$", source_of, text, flags=re.MULTILINE)


def _menu(readme: str) -> str:
    """Return the site's menu, with a part for each row of the README's table of pages."""
    menu = ""
    for part, links in re.findall(r"^\| \*\*(.*)\*\* \|(.*)", readme, re.MULTILINE):
        pages = "\n".join(re.findall(r"\]\((docs/[\w/-]+)\.\w+\)", links))
        menu += f"\n```{{toctree}}\n:hidden:\n:caption: {part}\n\n{pages}\n```\n"
    return menu


def _documented_as(written: str) -> str | None:
    """Return the full name of what `jt.plot.gap` or `Record(beliefs=True)` means, if it is ours."""
    name = re.fullmatch(r"(?:jt\.)?([\w.]+)(?:\(.*\))?", written)
    if name is None:
        return None
    thing = jt
    for part in name[1].split("."):
        is_public = not inspect.ismodule(thing) or part in thing.__all__
        if not is_public or not hasattr(thing, part):
            return None
        thing = getattr(thing, part)
    return f"jteamfp.{name[1]}"


def _link_names(app: Sphinx, page: nodes.document) -> None:
    """Link each public name in a page's sentences and tables to its docstring."""
    for literal in list(page.findall(nodes.literal)):
        target = _documented_as(literal.astext())
        in_link_or_title = isinstance(
            literal.parent, nodes.reference | nodes.title | nodes.inline | addnodes.pending_xref
        )
        if target and not in_link_or_title:
            link = addnodes.pending_xref(refdomain="py", reftype="obj", reftarget=target)
            literal.parent.replace(literal, link)
            link += literal


def _link_names_in_code(
    app: Sphinx, name: str, template: str, context: dict[str, Any], page: nodes.document | None
) -> None:
    """Link each `jt.name` in a block of code to its docstring."""
    documented = app.env.domaindata["py"]["objects"]
    reference = app.builder.get_relative_uri(name, "docs/api")

    def linked(html: re.Match[str]) -> str:
        target = _documented_as(re.sub(r"<[^>]*>", "", html[0]))
        if target not in documented:
            return html[0]
        return f'<a href="{reference}#{target}">{html[0]}</a>'

    dotted_name = r'<span class="n">jt</span>(<span class="o">\.</span><span class="n">\w+</span>)+'
    if "body" in context:
        context["body"] = re.sub(dotted_name, linked, context["body"])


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
    # The theme's colours (a11y_pygments) add a handler, which would print every library's notes.
    app.connect("builder-inited", lambda app: logging.getLogger().handlers.clear())
    app.add_html_math_renderer("mathml", (_inline_math, None), (_block_math, None))
    app.connect("source-read", _adapt_page)
    app.connect("doctree-read", _link_names)
    app.connect("html-page-context", _link_names_in_code)
    app.connect("autodoc-process-docstring", _adapt_docstring, priority=400)  # before Napoleon
    app.connect("autodoc-skip-member", _skip_tuple_fields)
    app.connect("build-finished", _write_index)
