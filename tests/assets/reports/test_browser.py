import re
import shutil

import polars as pl
import pytest
from playwright.sync_api import expect, sync_playwright

from assets.reports.quality.page import write_quality
from assets.reports.shared.pages import slugs
from assets.store.study import Study
from pipelines.refresh.stages import Request, refresh
from pipelines.shared.graph import Graph
from tests.support.reports import copy_of
from tests.support.studies import ORGANISER, write

SLUGS = slugs(["Alder", "Oakwood"])

TAGS = ("<script>", "</script><script>window.ran = 1</script>", "<img src=x onerror=alert(1)>")
NAME = "</title><script>window.ran = 1</script> $x$"

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser(request):
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if not (path := next(found, None)):
        pytest.skip("there is no chromium on PATH")
    # Dagster cannot run inside Playwright's event loop.
    request.getfixturevalue("blocked")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Opens reports. No test passes with a console error, a dialog, or a request for anything."""
    page = browser.new_page(offline=True)
    page.set_default_timeout(60_000)
    trouble, opened = [], set()

    def note_request(request):
        if request.url not in opened and not request.url.startswith("data:"):
            trouble.append(request.url)

    page.on("request", note_request)
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))

    def open_page(root, name):
        opened.add(address := (root / "reports" / f"{name}.html").as_uri())
        page.goto(address)
        assert page.evaluate("window.ran") is None
        return page

    yield open_page
    page.close()
    assert trouble == []


@pytest.fixture(scope="module")
def blocked(tmp_path_factory):
    """A study checked twice: the second time with two more odd tags, and a file that blocks."""
    root = tmp_path_factory.mktemp("blocked")
    write(root, "study.toml", f"name = '{NAME}'")
    good = "".join(f"<b>u</b>,2020-10-{day:02},F,{20 + day},\n" for day in range(1, 29))
    tagged = [f"<b>u</b>,2020-11-0{day},M,40,{tag}\n" for day, tag in enumerate(TAGS, 1)]
    header = "unit,date,sex,mass_kg,tag\n"
    write(root, "raw/trapping/a.csv", f"{header}<b>u</b>,2020-05-01,F,20,007\n")
    write(root, "raw/necropsy/a.csv", header + good + tagged[0])
    refresh(Graph(root), Request(fit=False))
    write(root, "raw/necropsy/a.csv", header + tagged[1] + good + tagged[0] + tagged[2])
    write(root, "raw/logbooks/b.csv", f"unit,date,organiser\nu,2020-10-01,{ORGANISER}\n")
    assert refresh(Graph(root), Request(fit=False)).problems
    return root


@pytest.mark.parametrize(
    "name", ["index", "quality", "assessment", "plan", f"units/{SLUGS['Alder']}"]
)
def test_the_demo_works_offline_and_fits_a_phone(visit, demo_study, name):
    page = visit(demo_study, name)
    expect(page.get_by_text("Simulated data.")).to_be_visible()
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
    page.evaluate("document.querySelectorAll('details').forEach((each) => (each.open = true))")
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 375


@pytest.mark.parametrize(("name", "sheets"), [("plan", 2), (f"units/{SLUGS['Oakwood']}", 1)])
def test_the_plan_prints_on_two_sheets_and_a_units_page_on_one(visit, demo_study, name, sheets):
    printed = visit(demo_study, name).pdf(format="A4")
    assert 1 <= len(re.findall(rb"/Type\s*/Page\b", printed)) <= sheets


def test_findings_can_be_filtered(visit, demo_study):
    findings = pl.read_parquet(Study(demo_study).parquet("quality", "findings"))
    page = visit(demo_study, "quality")
    rows = page.locator("#findings tbody tr")
    expect(rows).to_have_count(findings.height)
    page.select_option("[name=level]", "warning")
    expect(rows).to_have_count(findings.filter(severity="warning").height)
    page.click("text=Clear")
    expect(rows).to_have_count(findings.height)
    page.fill("[name=search]", "OAKWOD")
    expect(rows.locator(".value")).to_have_text(["Oakwod"])
    page.click("a[data-rule=fetuses_in_male]")
    expect(rows).to_contain_text(["fetuses in a male"])
    expect(page.locator("#shown")).to_have_text(f"1 finding, filtered from {findings.height}")


def test_a_tag_named_script_stays_text(visit, blocked):
    page = visit(blocked, "quality")
    page.select_option("[name=rule]", "unknown_tag")
    values = page.locator("#findings .value")
    expect(values).to_have_text([TAGS[1], TAGS[0], TAGS[2]])
    page.check("[name=new]")
    expect(values).to_have_text([TAGS[1], TAGS[2]])
    assert page.locator("script").count() == 2
    assert page.locator("img").count() == 0
    expect(page.locator(".coverage tbody th").first).to_have_text("<b>u</b>")


@pytest.mark.parametrize("name", ["index", "quality", "assessment"])
def test_a_blocked_run_says_so_first(visit, blocked, name):
    page = visit(blocked, name)
    expect(page.locator("h2").first).to_have_text("The run is blocked")
    assert page.title().endswith(NAME)
    assert ORGANISER not in page.content()


def test_a_hundred_thousand_findings_stay_usable(visit, demo_study, tmp_path):
    study = Study(copy_of(demo_study, tmp_path / "study"))
    path = study.parquet("quality", "findings")
    number = pl.int_range(100_000, dtype=pl.Int32)
    findings = pl.read_parquet(path.read_bytes()).sample(100_000, with_replacement=True, seed=1)
    findings.with_columns(
        source_row=number + 2,
        value=pl.format("v{}.", number),
        message=pl.format("{} Seen {} times.", "message", number),
    ).write_parquet(path)
    write_quality(study)
    assert (study.reports / "quality.html").stat().st_size < 4_000_000
    page = visit(study.root, "quality")
    expect(page.locator("#shown")).to_have_text("1 to 100 of 100,000 findings")
    page.click("#next")
    expect(page.locator("#findings .value").first).to_have_text("v100.")
    assert page.locator("#findings tbody tr").count() == 100
    page.fill("[name=search]", "v99999.")
    expect(page.locator("#findings td.number")).to_have_text(["100001"])
