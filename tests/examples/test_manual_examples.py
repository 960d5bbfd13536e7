"""The python blocks of the README and the manual run, and their links lead somewhere."""

import re
import runpy
import sys
from pathlib import Path

import pytest
import virtual_radio

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
PYTHON = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
FENCED = re.compile(r"^```.*?^```", re.MULTILINE | re.DOTALL)


def program(page):
    """The page's blocks at their own line numbers, so that a traceback points into the page."""
    text = page.read_text(encoding="utf-8")
    source = ""
    for block in PYTHON.finditer(text):
        source += "\n" * (text.count("\n", 0, block.start(1)) - source.count("\n")) + block[1]
    return source


def prose(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [page for page in PAGES if program(page)], ids=lambda p: p.name)
def test_python_blocks_run(page, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    script = tmp_path / f"page_{page.stem}.py"
    script.write_text(program(page), encoding="utf-8")
    folder = tmp_path / "empty"
    folder.mkdir()
    # In a network namespace, since a page may open the virtual USRP.
    finished = virtual_radio.run([sys.executable, script], cwd=folder, loopback=True)
    assert finished.returncode == 0, finished.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_every_picture_is_shown_and_has_a_script_that_remakes_it():
    stored = {path.name for path in ROOT.glob("docs/images/*")}
    shown = {name for page in PAGES for name in re.findall(r"images/([\w.-]+)\)", prose(page))}
    assert stored == shown == set(runpy.run_path(ROOT / "docs/make_images.py")["MAKERS"])
