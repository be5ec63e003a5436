"""Build the site, and read every page in a headless browser that has no network."""

import os
import re
import shutil
import subprocess
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import pytest

from brandchoice.cli import main
from brandchoice.workbook.published import papers

pytestmark = pytest.mark.notebooks
NAMES = ("chromium", "chromium-browser", "google-chrome")
BROWSER = os.environ.get("BRANDCHOICE_BROWSER") or next(
    filter(None, map(shutil.which, NAMES)), None
)
RAW_TEX = re.compile(r"\\[a-zA-Z]{2,}|\\[(\[]|\$\$|\$[^\s$][^$]*[_^\\][^$]*\$")
IMAGE_MARKS = (b"\x89PNG", b"<svg", b"<?xml")


class Page(HTMLParser):
    """The links, resources, anchors and visible prose of a page."""

    def __init__(self, html):
        super().__init__()
        self.links, self.resources, self.images, self.anchors = [], [], [], set()
        self.prose, self.hidden, self.formulas, self.broken_formulas = [], 0, 0, 0
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.anchors.add(attributes.get("id"))
        self.hidden += tag in ("script", "style", "pre", "code", "annotation")
        self.formulas += tag == "math"
        self.broken_formulas += "katex-error" in (attributes.get("class") or "")
        if tag == "a" and attributes.get("href"):
            self.links.append(attributes["href"])
        elif tag in ("link", "script", "img") and (
            to := attributes.get("src") or attributes.get("href")
        ):
            (self.images if tag == "img" else self.resources).append(to)

    def handle_endtag(self, tag):
        self.hidden -= tag in ("script", "style", "pre", "code", "annotation")

    def handle_data(self, data):
        if not self.hidden:
            self.prose.append(data)


def in_browser(path, profile):
    """The page after its scripts have run."""
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom"
    flags += " no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    command = [BROWSER, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={profile}"]
    command += ["--host-resolver-rules=MAP * ~NOTFOUND", path.as_uri()]
    done = subprocess.run(command, capture_output=True, timeout=180, check=True)
    return Page(done.stdout.decode("utf-8"))


def faults(path, page, pages):
    for address in page.resources + page.images + page.links:
        url = urlsplit(address)
        target = (path.parent / unquote(url.path)).resolve() if url.path else path
        if url.scheme or url.netloc:
            if address not in page.links and url.scheme != "data":
                yield f"needs the network: {address}"
        elif not target.exists():
            yield f"missing: {address}"
        elif (
            url.fragment and target in pages and unquote(url.fragment) not in pages[target].anchors
        ):
            yield f"no such anchor: {address}"
        elif address in page.images and not target.read_bytes().startswith(IMAGE_MARKS):
            yield f"not an image: {address}"
    yield from (f"raw TeX: {text[:80]}" for text in page.prose if RAW_TEX.search(text))
    yield from ["a formula has an error"] * page.broken_formulas


@pytest.fixture(scope="module")
def profile(tmp_path_factory):
    if BROWSER is None:
        assert not os.environ.get("BRANDCHOICE_REQUIRE_BROWSER"), "No browser was found."
        pytest.skip("The site is not tested: install Chromium, or set BRANDCHOICE_BROWSER.")
    return tmp_path_factory.mktemp("browser")


def test_the_site_reads_well_offline(profile, tmp_path):
    pytest.importorskip("myst_nb")
    site = tmp_path.resolve() / "site"
    assert main(["site", "--out", str(site)]) == 0
    paths = [path for path in site.rglob("*.html") if "_static" not in path.parts]
    pages = {path: in_browser(path, profile) for path in paths}
    assert [(p.name, f) for p, page in pages.items() for f in faults(p, page, pages)] == []
    for paper in papers():
        page = pages[site / "replication" / paper.notebook.replace(".ipynb", ".html")]
        assert page.formulas and page.images


def test_the_check_of_a_page_bites(profile, tmp_path):
    path = tmp_path.resolve() / "page.html"
    path.write_text(
        r'<a href="no.html">a</a><a href="#no">b</a><img src="no.png">\(\alpha\)', "utf-8"
    )
    page = in_browser(path, profile)
    kinds = sorted(fault.split(":")[0] for fault in faults(path, page, {path: page}))
    assert kinds == ["missing", "missing", "no such anchor", "raw TeX"]
