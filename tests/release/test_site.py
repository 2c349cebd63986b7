"""The built site, in a browser with no network: _build/html, or the folder ETASBOOK_SITE."""

import os
import re
import threading
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup

from etasbook.teaching.publish.book import Book

pytestmark = pytest.mark.release

BOOK = Book(Path(__file__).parents[2])
SITE = Path(os.environ.get("ETASBOOK_SITE", BOOK.root / "_build" / "html"))
MARKUP = re.compile(
    r"\{(glue|cite|doc|eq|ref|numref|term|exercise|solution)[\w:-]*\}|etasbook: \S+ -->"
)
# Markup that a page quotes as an example, in a block or in a line.
QUOTED = re.compile(r"^````md\n.*?^````$|(?<!`)`` [^\n]*? ``", re.MULTILINE | re.DOTALL)
MACHINE = re.compile(
    r"\.py:\d+: \w*Warning|Traceback \(most|\d+%\||site-packages|/(tmp|home|root)/\w"
)

# The text outside code and typeset mathematics, where no LaTeX or MyST should be left.
PROSE = """() => {
    const article = document.querySelector("article.bd-article").cloneNode(true);
    article.querySelectorAll("pre, code, mjx-container, script, style").forEach(e => e.remove());
    return article.textContent;
}"""
# The equations that reach beyond their box, once the page has settled.
CLIPPED = """async () => {
    for (const _ of "123") await new Promise(requestAnimationFrame);
    return [...document.querySelectorAll("article .math mjx-math")].filter(math => {
        const [inner, outer] = [math, math.closest(".math")].map(e => e.getBoundingClientRect());
        return inner.width && (inner.left < outer.left - 2 || inner.right > outer.right + 2);
    }).map(math => math.parentElement.textContent);
}"""
# The contrast ratio of each kind of text against what is behind it.
CONTRASTS = """() => {
    const parse = color => color.match(/[\\d.]+/g).map(Number);
    const light = color => parse(color).slice(0, 3).map(v => (v / 255) ** 2.2)
        .reduce((sum, v, i) => sum + v * [0.2126, 0.7152, 0.0722][i], 0.05);
    const behind = e => {
        const color = getComputedStyle(e).backgroundColor;
        return (parse(color)[3] ?? 1) > 0.5 || !e.parentElement ? color : behind(e.parentElement);
    };
    return [...document.querySelectorAll("article.bd-article :is(p, td, th, pre, h1)")].map(e => {
        const [a, b] = [light(getComputedStyle(e).color), light(behind(e))];
        return [Math.max(a, b) / Math.min(a, b), e.outerHTML.slice(0, 80)];
    });
}"""


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def address():
    assert (SITE / "index.html").exists(), "build the book first: make book"
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=SITE)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture
def tab(browser, address):
    """A dark phone screen. `tab.faults` gathers outside requests, missing files and errors."""
    context = browser.new_context(viewport={"width": 375, "height": 700}, color_scheme="dark")
    context.set_default_timeout(120_000)
    tab = context.new_page()
    tab.faults = []

    def refuse(route):
        tab.faults.append(f"outside request: {route.request.url}")
        route.abort()

    tab.route(lambda url: not url.startswith(address), refuse)
    tab.on("response", lambda r: r.status >= 400 and tab.faults.append(f"{r.status}: {r.url}"))
    tab.on("pageerror", lambda error: tab.faults.append(f"script error: {error}"))
    yield tab
    context.close()


@cache
def parsed(path):
    return BeautifulSoup(path.read_text("utf-8"), "html.parser")


@pytest.mark.parametrize("name", BOOK.contents)
def test_page_shows_everything_offline(tab, address, name):
    tab.goto(f"{address}{name}.html")
    tab.evaluate("() => window.MathJax?.startup?.promise")
    assert tab.faults == []
    assert tab.evaluate("[...document.images].filter(i => !i.naturalWidth).map(i => i.src)") == []
    assert tab.locator(".math:not(:has(mjx-container))").all_text_contents() == []
    errors = "mjx-merror, mjx-mtext[style*='red'], .problematic, .system-message, .stderr"
    assert tab.locator(f"article :is({errors})").all_text_contents() == []
    prose = tab.evaluate(PROSE)
    assert re.findall(r".{0,30}(?:\$|\\[(\[]|\\[a-z]{3}).{0,30}", prose) == []
    assert MARKUP.findall(prose) == []
    assert tab.evaluate("document.documentElement.scrollWidth") <= 375
    assert tab.evaluate("document.documentElement.dataset.theme") == "dark"
    assert [text for ratio, text in tab.evaluate(CONTRASTS) if ratio < 4.5] == []
    assert tab.evaluate(CLIPPED) == []
    tab.set_viewport_size({"width": 1000, "height": 700})
    assert tab.evaluate(CLIPPED) == []
    assert tab.locator("[data-explorable]:not(:has(svg))").count() == 0
    assert tab.faults == []


@pytest.mark.parametrize("name", BOOK.contents)
def test_page_has_sound_links_figures_and_outputs(name):
    path = SITE / f"{name}.html"
    page = parsed(path)
    for link in page.select("a[href]"):
        url = urlsplit(link["href"])
        if not url.scheme:
            target = SITE / unquote(url.path) if url.path else path
            assert target.is_file(), link
            assert not url.fragment or parsed(target).find(id=unquote(url.fragment)), link
    for image in page.select("article img"):
        assert image.get("alt") and "_images/" not in image["alt"], f"no alt text: {image}"
    for output in page.select(".cell_output"):
        assert not MACHINE.search(output.text), output.text
    assert str(BOOK.root) + os.sep not in page.text
    if page.select(".cell"):
        figures = [c for c in BOOK.page(name).code if "figure" in c.metadata.get("mystnb", {})]
        assert len(page.select("article figure img")) >= len(figures)
        for cell in nbformat.read(SITE / "_sources" / f"{name}.ipynb", as_version=4).cells:
            if cell.cell_type == "markdown":
                text = QUOTED.sub("", cell.source)
                assert not MARKUP.search(text), text
                assert not re.search(r"(```|:::)\{|\{\w+\}`|\(not computed\)", text)


def test_menu_and_solutions_open_on_a_phone(tab, address):
    tab.goto(f"{address}laws.html")
    solution = tab.locator(".solution").first
    folded = solution.bounding_box()["height"]
    solution.locator(".admonition-title").click()
    tab.wait_for_function(f"document.querySelector('.solution').offsetHeight > 2 * {folded}")
    tab.locator("button.primary-toggle:visible").click()
    tab.locator(".bd-links a[href='ledger.html']").click(timeout=20_000)
    tab.wait_for_url("**/ledger.html")


def test_front_door_and_search_work_offline(tab, address):
    tab.goto(address)
    tab.wait_for_url(f"**/{BOOK.contents[0]}.html")
    tab.goto(f"{address}search.html?q=ledger")
    tab.wait_for_selector("#search-results a[href*='ledger.html']")
    assert tab.faults == []
