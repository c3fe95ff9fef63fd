"""report.html in headless Chromium. A console message or a request for anything fails a test."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright
from report.sample_reports import HEAD_NAMES, ODD_NAMES, large_report, small_report

from udcran.report.page.build import build_page

COMMAND = "udcran solve '<a&b>.npy' --out out"
# Chromium's own services would otherwise call home as it starts.
OFFLINE = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
DESKTOP = {"viewport": {"width": 1200, "height": 900}}
PHONE = {"viewport": {"width": 360, "height": 700}, "is_mobile": True, "has_touch": True}


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        reason = "there is no chromium on PATH, so report.html is not tested in a browser"
        if "CI" in os.environ:
            pytest.fail(reason)
        pytest.skip(reason)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@contextmanager
def opened(browser, folder, report, device):
    """The drawn page, and a list of what it should not have done."""
    path = folder / "report.html"
    path.write_text(build_page(report, COMMAND), encoding="utf-8")
    faults = []

    def note_request(request):
        if request.url != path.as_uri() and not request.url.startswith(("data:", "blob:")):
            faults.append(request.url)

    with browser.new_context(offline=True, **device) as context:
        page = context.new_page()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("request", note_request)
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-drawn]")
        yield page, faults


@pytest.fixture(scope="module")
def desktop(browser, tmp_path_factory):
    with opened(browser, tmp_path_factory.mktemp("page"), small_report(), DESKTOP) as both:
        yield both


@pytest.fixture
def page(desktop):
    page, faults = desktop
    yield page
    page.emulate_media(media="screen")
    page.select_option("#user", "")
    assert faults == []


def centre(locator):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def selected_rows(page):
    rows = page.locator("#selection tbody tr").all()
    return [row.locator("td").all_text_contents() for row in rows]


def test_the_answer_comes_first_and_the_command_last(page):
    parts = page.eval_on_selector_all("main > *", "parts => parts.map(part => part.id)")
    assert parts == ["answer", "network", "plots", "tables", "assumed", "command"]
    assert page.inner_text("#command code") == COMMAND
    assert page.locator(".plot").count() == page.locator(".plot .svg-container").count() == 6


def test_names_stay_text(page):
    assert page.title() == f"About {ODD_NAMES[0]}"
    assert page.locator("#table-users td.word").all_text_contents() == list(ODD_NAMES)
    legend = page.locator("#chart-curve .legendtext").all_text_contents()
    assert legend == [ODD_NAMES[3], "Bound", ODD_NAMES[0]]
    assert page.locator("#allocation .y2tick").all_text_contents() == list(HEAD_NAMES)
    assert HEAD_NAMES[0] in page.locator("#access-map .annotation-text").all_text_contents()
    assert page.locator("main b, main i, main a").count() == 0


def test_hovering_shows_a_value_with_its_unit_and_interval(page):
    page.mouse.move(*centre(page.locator("#chart-curve .scatterlayer .point").nth(1)))
    hover = page.locator("#chart-curve .hoverlayer")
    expect(hover).to_contain_text(f"{ODD_NAMES[3]}: 150.0 Mbit/s (145.0 to 160.0)")
    page.mouse.move(*centre(page.locator("#chart-bars .barlayer .point").nth(3)))
    hover = page.locator("#chart-bars .hoverlayer")
    expect(hover).to_contain_text(ODD_NAMES[3])
    expect(hover).to_contain_text("2.000 Mbit/s")


def test_selecting_a_user_shows_their_heads_and_subchannels(page):
    expect(page.locator("#selection")).to_be_hidden()
    page.select_option("#user", "0")
    summary = page.locator("#selection-summary")
    expect(summary).to_contain_text(f"{ODD_NAMES[0]} gets")
    expect(summary).to_contain_text("from 2 radio heads, on 4 sub-channels: 0–2, 6.")
    assert selected_rows(page) == [
        [HEAD_NAMES[0], "400.0", "40.0", "0–2"],
        [HEAD_NAMES[1], "100.0", "10.0", "2, 6"],
    ]
    expect(page.locator("#access-map .scatterlayer .js-line")).to_have_count(2)
    page.select_option("#user", "2")
    expect(summary).to_have_text("=1+1 gets no sub-channel.")
    page.select_option("#user", "")
    expect(page.locator("#selection")).to_be_hidden()
    expect(page.locator("#access-map .scatterlayer .js-line")).to_have_count(4)


def test_clicking_selects_a_user(page):
    users = page.locator("#access-map .scatterlayer .trace:has(.point)").nth(1)
    page.mouse.click(*centre(users.locator(".point").nth(2)))
    expect(page.locator("#user")).to_have_value("3")
    assert selected_rows(page) == [["Pole", "1000", "100.0", "7"]]
    # The middle of the heads' panel is the second head's row, between sub-channels 3 and 4.
    page.mouse.click(*centre(page.locator("#allocation .heatmaplayer image")))
    expect(page.locator("#user")).to_have_value("1")


def test_no_button_offers_to_upload_the_data(page):
    buttons = page.locator("#chart-curve .modebar-btn").all()
    titles = [button.get_attribute("data-title") for button in buttons]
    assert titles[1:] == ["Zoom", "Pan", "Reset axes"]
    assert titles[0].startswith("Download plot")


def test_plots_scale_to_the_paper(page):
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    page.add_style_tag(content="@media print { body { width: 178mm } }")
    right_edges = page.eval_on_selector_all(
        ".plot .nsewdrag", "areas => areas.map(area => area.getBoundingClientRect().right)"
    )
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    paper_px = 178 / 25.4 * 96
    assert 0.9 * paper_px < max(right_edges) <= paper_px


def test_a_large_network_works_on_a_phone(browser, tmp_path):
    with opened(browser, tmp_path, large_report(), PHONE) as (page, faults):
        page.select_option("#user", "11")
        expect(page.locator("#selection-summary")).to_contain_text("2 sub-channels: 11, 267.")
        expect(page.locator("#selection-summary")).to_contain_text("User 11 gets")
        assert [row[0] for row in selected_rows(page)] == ["5", "6", "7"]
        # Cells are narrower than three pixels here, so the selected ones get strokes.
        expect(page.locator("#allocation .xy2 .js-line")).to_have_count(6)
        page.select_option("#user", "0")
        page.tap("#selection-summary button")
        every = ", ".join(map(str, [0, *range(200, 241, 2), 256]))
        expect(page.locator("#selection-summary")).to_contain_text(f"23 sub-channels: {every}.")
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]
        assert faults == []
