"""The manual's code and the notebooks run, and the manual's links lead somewhere."""

import re
import shlex
from pathlib import Path

import nbclient
import nbformat
import pytest

import jteamfp as jt
from jteamfp.cli import main

ROOT = Path(__file__).parent.parent
README = ROOT / "README.md"
MANUAL = sorted(ROOT.glob("docs/*.md"))
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
SLOW_PAGES = {"derivatives.md"}

CODE_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
LOCAL_LINK = re.compile(r"\]\((?!http)([^)#]*)#?([^)]*)\)")  # its file, and its heading
HEADING = re.compile(r"^#+ (.*)", re.MULTILINE)
PAGE_IN_A_TABLE = re.compile(r"^\| \[[^]]*\]\((docs/[\w-]+\.md)\)", re.MULTILINE)


def text_of(page):
    return page.read_text(encoding="utf-8")


def as_case(page):
    marks = [pytest.mark.slow] if page.name in SLOW_PAGES else []
    return pytest.param(page, id=page.name, marks=marks)


@pytest.mark.parametrize("page", [as_case(page) for page in [README, *MANUAL]])
def test_a_page_runs(page, tmp_path, monkeypatch):
    """`python`, `sh` and `json` blocks are tried. `bash` blocks need a shell or a cluster."""
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, code in CODE_BLOCK.findall(text_of(page)):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "json":
            Path("game.json").write_text(code)
            assert jt.load_game("game.json").zero_sum
        elif language == "sh":
            for line in code.splitlines():
                _, *arguments = shlex.split(line, comments=True)
                assert not main(arguments)


def anchor_of(heading):
    return re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")


@pytest.mark.parametrize("page", [README, *MANUAL], ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    for target, anchor in LOCAL_LINK.findall(text_of(page)):
        path = page.parent / (target or page.name)
        assert path.exists()
        if anchor:
            assert anchor in [anchor_of(heading) for heading in HEADING.findall(text_of(path))]


def test_the_readme_lists_every_page():
    """The site's menu is made from this table."""
    listed = PAGE_IN_A_TABLE.findall(text_of(README))
    assert sorted(ROOT / page for page in listed) == MANUAL


def test_the_reference_names_the_whole_surface():
    text = text_of(ROOT / "docs/reference.md")
    names = [*jt.__all__, *jt.catalog.__all__, *jt.plot.__all__]
    assert [name for name in names if not re.search(rf"`(jt\.)?{name}`", text)] == []


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_draws(path, tmp_path):
    notebook = nbclient.execute(nbformat.read(path, as_version=4), cwd=str(tmp_path))
    kinds_of_output = set()
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            kinds_of_output.update(output.get("data", {}))
    assert "image/png" in kinds_of_output
