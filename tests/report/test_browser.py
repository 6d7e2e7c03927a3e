"""The report in headless Chromium. Its routes must be those that ``routes`` prints."""

import os
import shutil
from itertools import permutations

import numpy as np
import pyarrow as pa
import pytest

import spanner_lib
from spanner_lib.output.filesystem import LocalFileSystem
from spanner_lib.report import write_report

pytestmark = [pytest.mark.browser, pytest.mark.xdist_group("browser")]

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
WIDTHS = pytest.mark.parametrize("width", [390, 1280])
IDS = ["</script><script>document.title=1</script>", "\"><img src=x onerror='a()'>", "<!--&amp;\\"]

# Types each pair into the form, and returns the vertices of its route.
ASK = """(pairs) => pairs.map((pair) => {
  document.querySelectorAll("#ask label input").forEach((field, end) => {
    if (field.value === pair[end]) return;
    field.value = pair[end];
    field.dispatchEvent(new Event("change"));
  });
  return [...document.querySelectorAll("#there li code")].map((code) => code.textContent);
})"""
# Where on the screen a share of the way along the shape with this tooltip is.
LOCATE = """([tip, share]) => {
  const titles = [...document.querySelectorAll("svg.graph title")];
  const shape = titles.find((title) => title.textContent.match(tip)).parentNode;
  shape.ownerSVGElement.scrollIntoView({ block: "center" });
  const at = shape.cx ? new DOMPoint(shape.cx.baseVal.value, shape.cy.baseVal.value)
    : shape.getPointAtLength(share * shape.getTotalLength());
  const { x, y } = at.matrixTransform(shape.getScreenCTM());
  return [x, y];
}"""


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=OFFLINE)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Opens an output's report. The page must raise no error, and fetch nothing."""
    pages, faults = [], []

    def open_page(output, width=1280, **settings):
        size, address = {"width": width, "height": 800}, (output.parent / "page.html").as_uri()
        page = browser.new_page(viewport=size, has_touch=width < 600, offline=True, **settings)
        pages.append(page)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.goto(address)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not faults


def reported(folder, result):
    result.write(folder / "out")
    files = LocalFileSystem()
    write_report(files, str(folder / "out"), files, str(folder / "page.html"))
    return folder / "out"


def grid(side):
    """Each link has length 1, so most trips have many shortest routes."""
    at = np.arange(side * side).reshape(side, side)
    src = np.append(at[:, :-1], at[:-1])
    return pa.table({"src": src, "dst": np.append(at[:, 1:], at[1:]), "km": np.ones(len(src))})


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """A grid of 5 by 5 on the globe, so wide that its links are curves."""
    ids = np.arange(25)
    sites = {"id": ids, "name": ["Twin", "Twin", *(f"Site {chr(65 + v)}" for v in ids[2:])]}
    sites |= {"lon": ids % 5 * 20.0, "lat": ids // 5 * 12.0}
    result = spanner_lib.build(grid(5), undirected=True, stretch=1, vertices=sites)
    return reported(tmp_path_factory.mktemp("town"), result)


@pytest.fixture
def printed(cli):
    def route(output, src, dst, *flags):
        done = cli("routes", output, "--from", src, "--to", dst, *flags)
        assert done.status == 0, done
        return done.out.strip().partition(", without")[0]

    return route


def shown(page, block="there"):
    """A route on the page, in the words of the command."""
    stops = page.locator(f"#{block} li code").all_text_contents()
    size = page.text_content(f"#{block} p b").lower().removesuffix(".").replace(" in", ",")
    return f"{' -> '.join(stops)}: {size}"


def ids_on(route):
    return [int(part.partition(")")[0]) for part in route.split("(")[1:]]


def zoom_of(page):
    return 900 / page.evaluate("document.querySelector('svg.graph').viewBox.baseVal.width")


def view_of(page):
    return [*map(float, page.get_attribute("svg.graph", "viewBox").split())]


@WIDTHS
def test_choosing_a_pair_and_failing_a_link_by_pointer(visit, town, printed, width):
    page = visit(town, width)
    press = page.touchscreen.tap if width < 600 else page.mouse.click
    for vertex in (2, 24):
        press(*page.evaluate(LOCATE, [rf"^[^→]*\({vertex}\)$", 0]))
    usual = shown(page)
    assert usual == printed(town, 2, 24)
    assert shown(page, "back") == printed(town, 24, 2)

    a, b = sorted(ids_on(usual)[2:4])
    link = [rf"\({a}\) → .*\({b}\):", 0.5]
    press(*page.evaluate(LOCATE, link))
    assert usual != shown(page) == printed(town, 2, 24, "--without", f"{a},{b}")
    assert shown(page, "detour") == printed(town, a, b, "--without", f"{a},{b}")
    assert page.locator(".overlay .there, .overlay .failed").count() == 2
    assert page.evaluate("document.documentElement.scrollWidth") == width
    press(*page.evaluate(LOCATE, link))
    assert shown(page) == usual


@WIDTHS
def test_the_same_by_keyboard(visit, town, printed, width):
    page = visit(town, width)

    def tab_to(selector):
        for _ in range(40):
            page.keyboard.press("Tab")
            if page.evaluate("(s) => document.activeElement.matches(s)", selector):
                return
        pytest.fail(f"Tab does not reach {selector}")

    tab_to("svg.graph")
    page.keyboard.press("+")
    left = view_of(page)[0]
    page.keyboard.press("ArrowRight")
    assert zoom_of(page) > 1 and view_of(page)[0] > left
    page.keyboard.press("0")
    assert zoom_of(page) == 1

    for field, text in (("from", "site c"), ("to", "24\n")):
        tab_to(f"[name={field}]")
        page.keyboard.type(text)
    usual = shown(page)
    assert usual == printed(town, 2, 24)
    tab_to("#there button")
    page.keyboard.press("Enter")
    assert shown(page) == printed(town, 2, 24, "--without", "{},{}".format(*ids_on(usual)))
    tab_to("#failed button")
    page.keyboard.press("Space")
    assert shown(page) == usual


def test_any_link_can_be_failed_by_name_until_no_route_is_left(visit, town, printed):
    page = visit(town)
    page.evaluate(ASK, [["0", "1"]])
    page.press("[name=fail]", "Enter")
    assert shown(page) == printed(town, 0, 1, "--without", "0,1")
    assert "With nothing failed, it is 1 in 1 hop" in page.text_content("#there")
    page.press("#there button", "Enter")
    assert "No route" in page.text_content("#there")
    assert page.evaluate(ASK, [["Twin", "Nowhere"]]) == [[]]
    first, second = page.locator(".problem").all_text_contents()
    assert "Twin (0) or Twin (1)" in first and "Nowhere" in second


def test_zooming_by_wheel_buttons_and_fingers(visit, town):
    page = visit(town, 390)
    site = [r"^Site M \(12\)$", 0]
    x, y = page.evaluate(LOCATE, site)
    page.mouse.move(x, y)
    page.mouse.wheel(0, -240)
    page.wait_for_selector("svg.zoomed")
    assert page.evaluate(LOCATE, site) == pytest.approx([x, y], abs=2)
    before = view_of(page)[0]
    page.mouse.down()
    page.mouse.move(x - 50, y)
    page.mouse.up()
    assert view_of(page)[0] > before
    assert page.input_value("[name=from]") == ""  # a drag is no click

    page.click("text=Show all")
    assert zoom_of(page) == 1
    page.click("[aria-label='Zoom in']")
    assert (zoomed := zoom_of(page)) > 1
    session, (x, y) = page.context.new_cdp_session(page), page.evaluate(LOCATE, site)
    for kind, gap in (("touchStart", 30), ("touchMove", 60), ("touchMove", 90), ("touchEnd", 0)):
        fingers = [{"x": x + side * gap, "y": y, "id": side + 1} for side in (-1, 1) if gap]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    assert zoom_of(page) == pytest.approx(3 * zoomed, rel=0.05)


def test_without_scripts_no_control_shows(visit, town):
    page = visit(town, 390, java_script_enabled=False)
    assert page.is_visible("svg.graph") and page.is_visible("#relays")
    assert page.locator("button:visible, input:visible").count() == 0


@pytest.mark.parametrize(
    ("weights", "options"),
    [
        ([0, 1, 1, 2], {}),
        ([0.1, 0.2, 0.3, 1e-17], {"distance": "one-way"}),
        ([1, 1, 2, 5], {"max_hops": 2}),
        ([0, 0.1, 0.2, 0.3], {"max_hops": 3, "no_relay": "leaf"}),
    ],
)
def test_every_route_is_the_librarys_among_ties_and_rules(visit, tmp_path, weights, options):
    """The ids are too large for a double, and the first vertex has no edge."""
    random, ids = np.random.default_rng(0), np.arange(17) + (2**63 - 20)
    pairs = random.permutation([*permutations(ids[1:], 2)])[:60]
    graph = pa.table({"src": pairs[:, 0], "dst": pairs[:, 1], "km": random.choice(weights, 60)})
    graph = graph.append_column("must", [np.ones(60, bool)])
    sites = {"id": ids, "leaf": ids % 4 == 0}
    result = spanner_lib.build(graph, weight="km", keep="must", vertices=sites, **options)
    page = visit(reported(tmp_path, result))
    rows = [row for row in result.routes().to_pylist() if ids[0] not in (row["src"], row["dst"])]
    found = page.evaluate(ASK, [[str(row["src"]), str(row["dst"])] for row in rows])
    assert len(rows) == 16 * 15
    for row, stops in zip(rows, found, strict=True):
        route = [] if row["via"] is None else [row["src"], *row["via"], row["dst"]]
        assert stops == [*map(str, route)]
    if limit := options.get("max_hops"):
        far = next(stops for stops in found if len(stops) > limit + 1)
        page.evaluate(ASK, [[far[0], far[-1]]])
        assert "beyond the limit" in page.text_content("#there")


def test_ids_and_names_stay_text(visit, tmp_path):
    graph = pa.table({"src": IDS, "dst": IDS[1:] + IDS[:1]})
    result = spanner_lib.build(graph, vertices={"id": IDS, "name": [None, None, IDS[0]]})
    page = visit(reported(tmp_path, result))
    assert page.evaluate(ASK, [[IDS[0], IDS[2]]]) == [[*IDS[:2], f"{IDS[0]} ({IDS[2]})"]]
    assert page.title() != "1"
    assert [page.locator(tag).count() for tag in ("script", "img")] == [2, 0]


def test_a_page_of_12000_edges_answers_and_has_few_shapes(visit, tmp_path, printed):
    """The time that a browser takes to zoom grows with the number of shapes."""
    ids = np.arange(56 * 56)
    options = {"undirected": True, "stretch": 1, "distance": "one-way"}
    result = spanner_lib.build(
        grid(56), vertices={"id": ids, "x": ids % 56, "y": ids // 56}, **options
    )
    assert len(result.edges) > 12_000
    page = visit(output := reported(tmp_path, result))
    (stops,) = page.evaluate(ASK, [["0", "3135"]])
    assert shown(page) == printed(output, 0, 3135)
    page.press("#there button", "Enter")
    assert shown(page) == printed(output, 0, 3135, "--without", f"0,{stops[1]}")
    assert page.locator("svg.graph path").count() < 20
