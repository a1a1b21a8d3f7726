"""The manual's code and the notebooks run, and the manual's links lead somewhere."""

import re
from pathlib import Path

import nbclient
import nbformat
import pytest

import jteamfp as jt
from docs import examples

ROOT = Path(__file__).parent.parent
README = ROOT / "README.md"
MANUAL = sorted(ROOT.glob("docs/**/*.md"))
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
QUICK_PAGES = {"README.md", "tutorial.md", "formats.md", "commands.md"}

LOCAL_LINK = re.compile(r"\]\((?!http)([^)#]*)#?([^)]*)\)")  # its file, and its heading
CODE = re.compile(r"```.*?```|`[^`]*`", re.DOTALL)
HEADING = re.compile(r"^#+ (.*)", re.MULTILINE)
ROW_OF_PAGES = re.compile(r"^\| \*\*.*", re.MULTILINE)


def text_of(page):
    return page.read_text(encoding="utf-8")


def pages_with_code():
    for page in [README, *MANUAL]:
        languages = {block.language for block in examples.blocks_of(text_of(page))}
        if languages & {"python", "sh", "json"}:
            marks = [] if page.name in QUICK_PAGES else [pytest.mark.slow]
            yield pytest.param(page, id=page.name, marks=marks)


@pytest.mark.parametrize("page", list(pages_with_code()))
def test_a_page_runs(page):
    """`make docs` shows the output of this run, so the two together run a page only once."""
    blocks = examples.blocks_of(text_of(page))
    for block, output in zip(blocks, examples.run(page), strict=True):
        if examples.has_output(block):
            assert output.text or output.pictures, block.code


def test_kept_output_serves_only_while_the_code_is_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(examples, "ROOT", tmp_path.resolve())
    monkeypatch.setattr(examples, "KEPT", tmp_path.resolve() / "kept")
    page = tmp_path / "page.md"
    code = "```python\nimport uuid\nprint(uuid.uuid4())\n```\n"
    page.write_text(code)
    first = examples.run(page)

    page.write_text(f"New words.\n\n{code}")
    assert examples.outputs_of(page) == first
    page.write_text(code.replace("uuid.uuid4()", "7"))
    assert examples.outputs_of(page)[0].text == "7"


def anchor_of(heading):
    return re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")


@pytest.mark.parametrize("page", [README, *MANUAL], ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    prose = CODE.sub("", text_of(page))
    for target, anchor in LOCAL_LINK.findall(prose):
        path = page.parent / (target or page.name)
        assert path.exists(), target
        if anchor:
            assert anchor in [anchor_of(heading) for heading in HEADING.findall(text_of(path))]


def test_the_readme_lists_every_page():
    """The site's menu is made from this table."""
    table = "".join(ROW_OF_PAGES.findall(text_of(README)))
    listed = [ROOT / page for page, _ in LOCAL_LINK.findall(table) if page.endswith(".md")]
    assert sorted(listed) == MANUAL


@pytest.mark.parametrize(
    ("page", "module", "prefix"),
    [("reference", jt, ""), ("reference", jt.plot, "plot."), ("gallery", jt.catalog, "catalog.")],
)
def test_the_manual_names_the_whole_surface(page, module, prefix):
    text = text_of(ROOT / f"docs/{page}.md")
    missing = [name for name in module.__all__ if not re.search(rf"`(jt\.)?{prefix}{name}`", text)]
    assert missing == []


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_draws(path, tmp_path):
    notebook = nbclient.execute(nbformat.read(path, as_version=4), cwd=str(tmp_path))
    kinds_of_output = set()
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            kinds_of_output.update(output.get("data", {}))
    assert "image/png" in kinds_of_output
