import os
import shutil
from contextlib import contextmanager

import pyomo.environ as pyo
import pytest
from playwright.sync_api import expect, sync_playwright

import flowfront as ff

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
HOSTILE = [
    "</script><script>window.hit=1</script>",
    "<img src=x onerror='window.hit=1'>",
    "=1+1",
    "{{ 7*7 }}",
    "é",
    "<!--",
]
needs_browser = pytest.mark.skipif(
    not BROWSER and not os.environ.get("FLOWFRONT_REQUIRE_BROWSER"),
    reason="no Chromium on the PATH",
)


@contextmanager
def opened(path):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER)
        page, requests, errors = browser.new_context(offline=True).new_page(), [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(path.as_uri())
        yield page, requests, errors
        browser.close()


@needs_browser
def test_choosing_a_point_by_mouse_and_keyboard(tmp_path):
    shop = ff.read("problem2").replace(jobs=HOSTILE, name=HOSTILE[1], stages=HOSTILE[:2])
    result = ff.front(shop)
    ff.report(shop, result, tmp_path / "report.html")
    with opened(tmp_path / "report.html") as (page, requests, errors):
        expect(page.locator("#delay-box")).to_be_hidden()
        expect(page.locator("h1")).to_have_text(HOSTILE[1])
        expect(page.locator("#title")).to_have_text("Schedule 3")  # the knee

        page.keyboard.press("Tab")
        page.keyboard.press("ArrowRight")
        expect(page.locator("#makespan")).to_have_text("425.65")
        page.get_by_role("radio").first.click()
        schedule = ff.choose(shop, result, 1)
        saved = (
            ff.evaluate(shop.replace(learning_rate=1), schedule.sequences).setup_time
            - schedule.setup_time
        )
        assert float(page.inner_text("#saved")) == pytest.approx(saved, abs=0.005)
        late = {
            name
            for name, lateness in zip(shop.jobs, schedule.lateness, strict=True)
            if lateness > 0
        }
        assert set(page.locator("#late td:first-child").all_inner_texts()) == late
        expect(page.locator("#gantt rect.late")).to_have_count(2 * len(late))
        assert len(requests) == 1

        with page.expect_download() as download:
            page.click("#download")
        download.value.save_as(tmp_path / "plan.csv")
        assert (page.evaluate("window.hit"), errors) == (None, [])
    assert ff.check(shop, tmp_path / "plan.csv").verdicts[0].schedule == schedule


@needs_browser
def test_delays_own_objectives_and_notes_are_shown(tmp_path):
    shop = ff.generate(4, 2, 1, due_spread=0.3)
    model = ff.build_model(shop)
    model.C[1, 1].setlb(900)
    model.forgotten = pyo.Objective(expr=model.T[1])
    result = ff.front(
        shop, model=model, objectives={HOSTILE[1]: "flow_time", "setups": "setup_time"}
    )
    ff.report(shop, result, tmp_path / "report.html", point=1)
    with opened(tmp_path / "report.html") as (page, _, errors):
        expect(page.locator(".objective dt")).to_have_text([HOSTILE[1], "setups"])
        shown = [float(t.replace(",", "")) for t in page.locator(".objective dd").all_inner_texts()]
        assert shown == pytest.approx(result.points[0].score, abs=0.005)
        expect(page.locator("#front > text").last).to_have_text("setups")
        expect(page.locator("#delays td:first-child")).to_have_text(["1"])
        expect(page.locator("#gantt rect.delay")).to_have_count(1)
        expect(page.locator(".note")).to_contain_text("'forgotten' was not used")
        assert (page.evaluate("window.hit"), errors) == (None, [])
