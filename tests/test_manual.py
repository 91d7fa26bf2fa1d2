"""The manual's links, its notebook, and the version that it states."""

import json
import os
import re
from functools import cache
from urllib.parse import unquote, urlsplit

import pytest
import yaml
from jupyter_client.manager import start_new_kernel
from markdown_it import MarkdownIt

from benchmarks.projects import ROOT
from glycast import __version__
from glycast.pipeline.simulate import simulate
from glycast.settings import Settings, SimulateSettings

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("[!.]*/README.md")])
CELLS = json.loads((ROOT / "notebooks/compare.ipynb").read_text())["cells"]


@cache
def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text())


def links(page):
    parts = (part for token in tokens(page) for part in token.children or ())
    return filter(None, (part.attrGet("href") or part.attrGet("src") for part in parts))


def anchors(page):
    """Return the anchor of each heading, as GitHub makes them."""
    found = []
    for before, token in zip(tokens(page), tokens(page)[1:], strict=False):
        if before.type == "heading_open":
            text = "".join(part.content for part in token.children).lower()
            found.append(re.sub(r"[^\w -]", "", text).replace(" ", "-"))
    return found


def broken_links(page):
    for link in links(page):
        address = urlsplit(unquote(link))
        target = page.parent / address.path if address.path else page
        if not address.scheme and not (
            target.exists() and (not address.fragment or address.fragment in anchors(target))
        ):
            yield link


def test_a_broken_link_or_anchor_is_found(tmp_path):
    (page := tmp_path / "a.md").write_text(
        "# PyTorch's `CPU` build\n[a](#pytorchs-cpu-build) [b](a.md#cpu) ![c](c.png) `[d](d.md)`"
    )
    assert list(broken_links(page)) == ["a.md#cpu", "c.png"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_relative_link_and_anchor_resolves(page):
    assert list(broken_links(page)) == []


def test_the_readme_leads_to_every_page():
    linked = {ROOT / urlsplit(link).path for link in links(ROOT / "README.md")}
    assert set(ROOT.glob("docs/*.md")) - linked == set()


def test_the_citation_and_the_changelog_are_for_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    newest = re.search(r"(?m)^## (.*)", (ROOT / "CHANGELOG.md").read_text())[1]
    assert citation["version"] == __version__
    assert newest == f"{__version__} ({citation['date-released']})"


def test_the_notebook_is_stored_without_outputs():
    assert not any(cell.get("outputs") for cell in CELLS)


def test_the_notebook_shows_a_ranking_and_a_figure_and_saves_the_report(tmp_path):
    simulate(Settings.model_construct(simulate=SimulateSettings(people=2, days=4)), tmp_path)
    (folder := tmp_path / "notebooks").mkdir()
    variables = os.environ | {"GLYCAST_WORKERS": "1", "PYTHONPATH": str(ROOT)}
    manager, client = start_new_kernel(env=variables, cwd=str(folder))
    messages = []
    try:
        for code in ("".join(cell["source"]) for cell in CELLS if cell["cell_type"] == "code"):
            reply = client.execute_interactive(code, timeout=300, output_hook=messages.append)
            assert reply["content"]["status"] == "ok", "\n".join(reply["content"]["traceback"])
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    shown = [each["content"]["data"] for each in messages if "data" in each["content"]]
    assert all(word in shown[0]["text/html"] for word in ("simulated", "linear_ar", "mine"))
    assert any("image/png" in each for each in shown)
    assert "mine" in (folder / "results/reports/index.html").read_text()
