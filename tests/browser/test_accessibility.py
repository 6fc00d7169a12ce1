"""Every page, with a result on screen, passes axe-core and can be worked by keyboard."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.browser.driving import settle

# For each page: its address, a button that makes a result, and text that shows the result.
PAGES = {
    "segment": ("?animate=false&sample=coins", None, "FSIM"),
    "batch": ("batch", "Count cells in six samples", "Download ZIP"),
    "fit": ("fit", "Try four sample images", "Download recipe"),
    "compare": ("compare?compare.runs=3&compare.evaluations=600", None, "Side by side"),
    "benchmark": ("benchmark?benchmark.functions=F1&benchmark.runs=2", "Run benchmark", "Rank"),
    "method": ("method", None, "below the optimum"),
}
BACKGROUNDS = {"light": "rgb(255, 255, 255)", "dark": "rgb(15, 22, 23)"}

# Faults in Streamlit's own markup: the rule, and a selector of the elements that may break it.
STREAMLIT_FAULTS = {}

CONTROLS = """:is(a[href], button, input, summary, [role=slider], [role=tab]):visible:not(
    :disabled, [type=file], [tabindex="-1"]:not([role=tab], [role=radio]))"""
# The arrow keys move within these groups, so Tab needs to reach only one member.
GROUP = "[role=tablist], [role=radiogroup], [role=toolbar], fieldset"


def faults(page):
    for violation in Axe().run(page).response["violations"]:
        if violation["impact"] in ("serious", "critical"):
            known = STREAMLIT_FAULTS.get(violation["id"])
            for node in violation["nodes"]:
                target = node["target"][0]
                if not (known and isinstance(target, str) and matches(page, target, known)):
                    yield violation["id"], node["html"][:200], node["failureSummary"]


def matches(page, target, selector):
    return page.locator(target).first.evaluate("(e, selector) => e.matches(selector)", selector)


def missed_by_tab(page):
    """Press Tab until the focus comes round, and return the controls that it never reached."""
    page.evaluate(
        """() => {
            window.reached = new Set();
            addEventListener("keyup", event => {
                const [focused] = event.composedPath();
                window.repeats += reached.has(focused);
                reached.add(focused);
            }, true);
            window.repeats = 0;
        }"""
    )
    while page.evaluate("repeats") < 10:
        for _ in range(10):
            page.keyboard.press("Tab")
    return page.locator(CONTROLS).evaluate_all(
        """(controls, group) => controls
            .filter(each => ![...reached].some(r => (each.closest(group) ?? each).contains(r)))
            .map(each => each.outerHTML.slice(0, 200))""",
        GROUP,
    )


@pytest.mark.parametrize("name", PAGES)
def test_a_page_has_no_serious_fault_and_tab_reaches_every_control(page, app_url, name):
    address, button, result = PAGES[name]
    page.goto(f"{app_url}/{address}")
    settle(page)
    main = page.get_by_test_id("stMain")
    if button:
        main.get_by_role("button", name=button).first.press("Enter")
    expect(main.get_by_text(result).first).to_be_visible()
    expect(main.get_by_role("button", name="Stop")).to_be_hidden()
    found = []
    for scheme, background in BACKGROUNDS.items():
        page.emulate_media(color_scheme=scheme)
        expect(page.get_by_test_id("stApp")).to_have_css("background-color", background)
        settle(page)
        found += [(scheme, *fault) for fault in faults(page)]
    found += [("keyboard", control) for control in missed_by_tab(page)]
    assert not found, "\n".join(map(str, found))
