import re

import pytest

pytestmark = pytest.mark.browser
expect = pytest.importorskip("playwright.sync_api").expect


def test_figures_and_claims_outlive_their_tab(app, open_page, repeat, job_ends, look):
    page = open_page(app, "papers")
    look(page, "papers-empty")
    page.get_by_role("radio", name="Tesler").press("Space")
    page.get_by_role("button", name="Draw the figures").press("Enter")
    expect(page.locator("#job-state")).to_have_text("Running.")
    expect(page.locator("#job")).to_contain_text(
        re.compile("Figures · [1-9] of 11"), timeout=300_000
    )
    look(page, "papers-running")
    page.close()

    page = open_page(app, "papers")
    job_ends(page, "figures-1")
    (printed,) = repeat(app, page.locator("pre.command").text_content())
    rows = page.locator(".claims tbody tr").all()
    assert len(rows) == len(printed["claims"]) > 0
    for row, claim in zip(rows, printed["claims"], strict=True):
        statement, published, computed, verdict = row.locator("td").all_text_contents()
        assert claim["statement"] in statement and verdict.endswith(claim["verdict"])
        assert (published, computed) == (claim["published"], claim["computed"])
    widths = page.locator(".picture img").evaluate_all("all => all.map(img => img.naturalWidth)")
    assert len(widths) == len(printed["figures"]) and all(widths)
    look(page, "papers")
    page.get_by_role("button", name="Enlarge").first.press("Enter")
    expect(page.get_by_role("dialog")).to_be_visible()
    page.keyboard.press("Escape")
    page.get_by_role("radio", name="Aydin").check()
    expect(page.get_by_text("has not been drawn yet")).to_be_visible()
