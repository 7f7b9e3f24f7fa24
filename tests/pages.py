"""Driving the app's page."""

import soundfile


def touch(page, selector, x, y):
    """Moves the pointer to shares of an element, y from the bottom, and leaves it down."""
    box = page.locator(selector).bounding_box()
    page.mouse.move(box["x"] + x * box["width"], box["y"] + (1 - y) * box["height"])
    page.mouse.down()


def record(page, during=None):
    """A second or more of what the page plays, and its rate, through its own Record button."""
    page.wait_for_timeout(300)
    button = page.locator("#record")
    button.dispatch_event("click")
    if during:
        page.wait_for_selector("#record:has-text('Save')")
        during()
    page.wait_for_selector("#record:text-matches('Save (?!0:00)')")
    with page.expect_download() as download:
        button.dispatch_event("click")
    with download.value.path().open("rb") as file:
        return soundfile.read(file)


def open_view(page, server, view):
    page.goto(f"{server.url}#{view}")
    page.wait_for_selector(f"#{view}[data-ready]")


def drop(page, selector, *paths):
    """As from a file manager, so that folders come as folders."""
    box, session = page.locator(selector).bounding_box(), page.context.new_cdp_session(page)
    data = {"items": [], "files": [str(path) for path in paths], "dragOperationsMask": 1}
    for kind in "dragEnter", "dragOver", "drop":
        session.send(
            "Input.dispatchDragEvent", {"type": kind, "x": box["x"] + 40, "y": box["y"] + 40, "data": data}
        )


def tab_to(page, selector, *keys):
    """Reaches an element with the Tab key alone, and presses keys there."""
    target = page.wait_for_selector(selector)
    for _ in range(80):
        if target.evaluate("element => element === document.activeElement"):
            for key in keys:
                page.keyboard.press(key)
            return
        page.keyboard.press("Tab")
    raise AssertionError(f"Tab never reaches {selector}")


def small_targets(page):
    """The buttons and fields on show that are too small for a finger."""
    script = """found => found.filter((one) => one.checkVisibility())
        .filter((one) => Math.min(one.offsetWidth, one.offsetHeight) < 44).map((one) => one.outerHTML)"""
    return page.eval_on_selector_all("button, .button, select, input:not([type=checkbox])", script)


def fits(page):
    """Whether nothing makes the page scroll sideways."""
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")
