"""Every built page, in Chromium with the network off. Run `make book` first."""

import io
import re
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup
from PIL import Image

from stochsim.course.handout.links import for_site

ROOT = Path(__file__).parents[1]
SITE = ROOT / "_build" / "html"
SOURCES = [*ROOT.glob("chapters/**/*.md"), *ROOT.glob("solutions/*.ipynb"), ROOT / "index.md"]
PAGES = sorted(str(path.relative_to(ROOT).with_suffix(".html")) for path in SOURCES)
CHAPTERS = [name for name in PAGES if re.match(r"chapters/\d", name)]

pytestmark = pytest.mark.skipif(not SITE.exists(), reason="the book is not built: run `make book`")

INSPECT = """() => {
  const prose = document.querySelector("article").cloneNode(true);
  prose.querySelectorAll("pre, code, mjx-container").forEach(e => e.remove());
  const errors = 'mjx-merror, mjx-mtext[style*="color: red"]';  // the second: an unknown command
  return {
    "maths errors": [...document.querySelectorAll(errors)].map(e => e.parentNode.textContent),
    "maths left as text": prose.textContent.match(/.{0,30}(\\$|\\\\[(\\[]|```).{0,30}/g) ?? [],
    "broken images": [...document.images].filter(e => !e.naturalWidth).map(e => e.src),
    "sideways scroll": Math.max(document.documentElement.scrollWidth - innerWidth, 0),
  };
}"""


@cache
def anchors(path):
    return set(re.findall(r'\bid="([^"]+)"', path.read_text(encoding="utf-8")))


@pytest.fixture(scope="module")
def browser(chromium):
    return chromium.new_context(offline=True, viewport={"width": 375, "height": 700})


def faults_in_browser(browser, path):
    page, noise = browser.new_page(), []
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or noise.append(r.url))
    page.on("console", lambda message: message.type != "error" or noise.append(message.text))
    page.on("pageerror", lambda error: noise.append(str(error)))
    page.goto(path.as_uri(), timeout=120_000)
    page.evaluate("window.MathJax?.startup?.promise")
    found = page.evaluate(INSPECT) | {"requests and errors": noise}
    page.close()
    return {kind: items for kind, items in found.items() if items}


@pytest.mark.parametrize("name", PAGES)
def test_page_renders_offline_on_a_phone(browser, name):
    assert faults_in_browser(browser, SITE / name) == {}


def test_the_inspection_sees_faults(browser, tmp_path):
    (tmp_path / "bad.html").write_text(
        '<article style="width: 900px">$x$ <img src="gone.png"><mjx-merror>!</mjx-merror></article>'
    )
    assert len(faults_in_browser(browser, tmp_path / "bad.html")) == 5


def test_search_finds_coupling_from_the_past(browser):
    page = browser.new_page()
    page.goto(f"{(SITE / 'search.html').as_uri()}?q=coupling+from+the+past")
    link = page.locator('#search-results a[href*="chapters/19-perfect-sampling"]').first
    assert link.inner_text(timeout=60_000)
    page.close()


@pytest.mark.parametrize("name", PAGES)
def test_links_figures_outputs_and_weight(name):
    path = SITE / name
    article = BeautifulSoup(path.read_bytes(), "html.parser").article
    for link in (urlsplit(a["href"]) for a in article.select("a[href]")):
        if not link.scheme:
            target = (path.parent / unquote(link.path)).resolve() if link.path else path
            assert target.is_file(), link.geturl()
            assert not link.fragment or unquote(link.fragment) in anchors(target), link.geturl()
    weight = path.stat().st_size
    for image in article.select("img"):
        assert " " in image.get("alt", ""), f"{image['src']} has no alt text"
        content = (path.parent / image["src"]).read_bytes()
        weight += len(content)
        assert not image["src"].endswith(".gif") or Image.open(io.BytesIO(content)).n_frames > 1
    assert weight < 4e6
    for output in article.select(".cell_output pre"):
        assert not re.search(r"Warning:|site-packages|/(tmp|home|Users)/", output.text)
        assert str(ROOT) not in output.text


@pytest.mark.parametrize("path", sorted(ROOT.glob("exercises/*.ipynb")), ids=lambda p: p.stem)
def test_the_links_of_a_hand_out_reach_their_sections_on_the_site(path):
    text = path.read_text(encoding="utf-8")
    links = re.findall(r"\(SITE/(\S+)#([^)]+)\)", for_site(text, "SITE"))
    assert len(links) == text.count("**In the book:**") > 0
    assert [link for link in links if link[1] not in anchors(SITE / link[0])] == []


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_chapter_has_its_number_and_downloads_as_a_notebook(name):
    heading = BeautifulSoup((SITE / name).read_bytes(), "html.parser").article.h1.text
    assert heading.startswith(f"{int(Path(name).name[:2])}. ")
    notebook = nbformat.read((SITE / "_sources" / name).with_suffix(".ipynb"), 4)
    nbformat.validate(notebook)
    assert {cell.cell_type for cell in notebook.cells} == {"markdown", "code"}
