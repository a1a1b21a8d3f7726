"""Run the code on a page of the manual, and keep what it prints and draws.

The tests run every page with `run`. The site shows each block's output, which it gets from
`outputs_of`. That reuses the last run if neither the page's code nor the package has changed.

| A block of | Is |
|---|---|
| `python` | run. A page's blocks share their variables |
| `sh` | run, as one `jteamfp` command on each line |
| `json` | loaded as a game file, which must be zero-sum |
| `text` | saved, if the sentence before it ends with a file's name and a colon |
| `bash` | left alone, since it needs a shell or a cluster |
"""

import contextlib
import functools
import hashlib
import io
import json
import re
import shlex
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt

import jteamfp as jt
from jteamfp.cli import main

ROOT = Path(__file__).resolve().parent.parent
KEPT = ROOT / "out/examples"

_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```\n", re.DOTALL | re.MULTILINE)
_FILE_NAME = re.compile(r"`([\w-]+\.\w+)`:\s*\Z")
_PRINTS_OR_DRAWS = re.compile(r"\bprint\(|\bjt\.plot\.|\bplt\.")


class Block(NamedTuple):
    """A fenced block. `end` is its end in the page's text, and `file` the name to save it by."""

    language: str
    code: str
    end: int
    file: str | None


class Output(NamedTuple):
    """What a block printed, and its pictures as paths from the repository's root."""

    text: str
    pictures: list[str]


def blocks_of(text: str) -> list[Block]:
    """Return a page's fenced blocks, in order."""
    blocks = []
    for match in _BLOCK.finditer(text):
        language, code = match.groups()
        named = _FILE_NAME.search(text, 0, match.start())
        file = named[1] if named else None
        blocks.append(Block(language, code, match.end(), file))
    return blocks


def has_output(block: Block) -> bool:
    """Return whether a block prints or draws."""
    if block.language == "python":
        return bool(_PRINTS_OR_DRAWS.search(block.code))
    return block.language == "sh"


def run(page: Path) -> list[Output]:
    """Run a page in an empty folder, and return each block's output, which is also kept."""
    blocks = blocks_of(page.read_text(encoding="utf-8"))
    folder = _folder_of(page)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)

    outputs = []
    variables: dict[str, object] = {"__name__": "__main__"}
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for number, block in enumerate(blocks):
            text = _printed_by(block, variables, f"{page.name}, block {number}")
            pictures = _save_open_figures(folder, f"{page.stem}-{number}")
            outputs.append(Output(text, pictures))

    kept = {"fingerprint": _fingerprint(blocks), "outputs": outputs}
    (folder / "outputs.json").write_text(json.dumps(kept))
    return outputs


def outputs_of(page: Path) -> list[Output]:
    """Return each block's output: from the last run if that still holds, or else from a new one."""
    blocks = blocks_of(page.read_text(encoding="utf-8"))
    path = _folder_of(page) / "outputs.json"
    if path.exists():
        kept = json.loads(path.read_text())
        if kept["fingerprint"] == _fingerprint(blocks):
            return [Output(*output) for output in kept["outputs"]]
    return run(page)


def _printed_by(block: Block, variables: dict[str, object], name: str) -> str:
    """Run a block, and return what it printed, followed by its warnings."""
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), warnings.catch_warnings(record=True) as caught:
        if block.language == "python":
            exec(compile(block.code, name, "exec"), variables)
        elif block.language == "sh":
            for line in block.code.splitlines():
                _run_command(line)
        elif block.language == "json":
            Path("game.json").write_text(block.code)
            assert jt.load_game("game.json").zero_sum
        elif block.language == "text" and block.file:
            Path(block.file).write_text(block.code)
    for warning in caught:
        if issubclass(warning.category, UserWarning):
            print(f"Warning: {warning.message}", file=printed)
    return printed.getvalue().rstrip()


def _run_command(line: str) -> None:
    _, *arguments = shlex.split(line, comments=True)
    printed = io.StringIO()
    try:
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
            status = main(arguments)
    except SystemExit as stop:  # as after --help
        status = stop.code
    assert not status, f"`{line}` failed: {printed.getvalue()}"
    print(printed.getvalue(), end="")


def _save_open_figures(folder: Path, name: str) -> list[str]:
    pictures = []
    for number in plt.get_fignums():
        path = folder / f"{name}-{number}.png"
        plt.figure(number).savefig(path, dpi=110, bbox_inches="tight")
        pictures.append(path.relative_to(ROOT).as_posix())
    plt.close("all")
    return pictures


def _folder_of(page: Path) -> Path:
    return KEPT / "-".join(page.resolve().relative_to(ROOT).with_suffix("").parts)


def _fingerprint(blocks: list[Block]) -> str:
    code = [(block.language, block.code, block.file) for block in blocks]
    return hashlib.sha256(repr(code).encode()).hexdigest() + _package_fingerprint()


@functools.cache
def _package_fingerprint() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(jt.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()
