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
