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
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(p, id=p.name, marks=[pytest.mark.slow] * (p.name == "derivatives.md"))
        for p in PAGES
    ],
)
def test_a_page_runs(page, tmp_path, monkeypatch):
    """`python`, `sh` and `json` blocks are tried. `bash` blocks need a shell or a cluster, and aren't."""
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "json":
            Path("game.json").write_text(code)
            assert jt.load_game("game.json").zero_sum
        elif language == "sh":
            assert not any(main(shlex.split(line, comments=True)[1:]) for line in code.splitlines())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        path = page.parent / (target or page.name)
        assert path.exists()
        if heading:
            titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert heading in [
                re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles
            ]


def test_the_readme_lists_every_page():
    """The site's menu is made from this table."""
    listed = re.findall(
        r"^\| \[[^]]*\]\((docs/[\w-]+\.md)\)", PAGES[0].read_text(encoding="utf-8"), re.MULTILINE
    )
    assert sorted(ROOT / page for page in listed) == PAGES[1:]


def test_the_reference_names_the_whole_surface():
    text = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    names = [*jt.__all__, *jt.catalog.__all__, *jt.plot.__all__]
    assert [name for name in names if not re.search(rf"`(jt\.)?{name}`", text)] == []


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
@pytest.mark.slow
def test_a_notebook_runs_and_draws(path, tmp_path):
    notebook = nbclient.execute(nbformat.read(path, as_version=4), cwd=str(tmp_path))
    assert any(
        "image/png" in output.get("data", {})
        for cell in notebook.cells
        for output in cell.get("outputs", [])
    )
