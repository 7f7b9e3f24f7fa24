"""Correcting a run's recordings in real Chromium, and the start view's list of runs."""

import pytest
from helpers import fundamental, noise, save, tone
from pages import drop, open_view, record

from smf.run.folder import Run
from smf.support.files import write_json

pytestmark = pytest.mark.usefixtures("quick_jobs")


def found(page, text):
    page.wait_for_selector(f"#recordings:not([disabled]) #found:text-is('{text}')")


def test_a_drop_that_is_cut_says_so_and_a_second_one_adds_to_the_same_run(page, serve, tmp_path):
    folder, held = tmp_path / "disk" / "hiss", []
    for number in range(8):
        save(folder / f"{number}.wav", noise(seconds=1.2, seed=number))
    (folder / ".a.wav").touch()
    page.on("dialog", lambda dialog: dialog.accept())  # that asks whether to leave
    page.route("**/upload/**", lambda route: held.append(route) or (len(held) > 3 or route.continue_()))
    open_view(page, serve(), "start")
    drop(page, "#drop", folder / ".a.wav")
    page.wait_for_selector("#problem:has-text('hidden files')")
    drop(page, "#drop", folder)
    page.wait_for_selector("#drop-status:has-text('Copying 4 of 8')")
    page.reload()
    found(page, "3 of 8 files")
    assert "5 files never arrived" in page.inner_text("#remarks") and page.is_hidden("#choices")
    page.click("#home")
    page.click("#runs a:has-text('5 files never arrived')")
    found(page, "3 of 8 files")

    page.unroute("**/upload/**")
    drop(page, "#recordings", folder)
    found(page, "8 recordings: textures")
    assert "never" not in page.inner_text("#remarks") and page.is_visible("#choices")
    assert [path.name for path in tmp_path.glob("*-run*")] == ["hiss-run"]


def test_recordings_are_heard_added_removed_labelled_and_taken_as_any_kind(page, serve, tmp_path):
    """Their tones are too high to be taken for notes unasked."""
    folder, run = tmp_path / "disk" / "pipes", Run(tmp_path / "pipes-run")
    for name, pitch in ("a", 102), ("b", 104), ("../c", 105):
        save(folder / f"{name}.wav", tone(pitch, 1.2))
    open_view(page, serve(), "start")
    drop(page, "#drop", folder)
    found(page, "2 recordings: textures")
    heard = record(page, lambda: page.click("[aria-label='Hear b.wav']"))
    assert fundamental(*heard, 90, 110) == pytest.approx(104, abs=0.1)

    page.set_input_files("#files-input", folder.parent / "c.wav")
    found(page, "3 recordings: textures")
    page.click("#remarks button:text('Take them as notes')")
    page.click("#step.failed button:text('Choose the range')")
    page.wait_for_selector("#pitch-low:focus")
    assert "--" not in page.inner_text("body")
    for select, note in ("#pitch-low", "E7"), ("#pitch-high", "A7"):
        page.select_option(select, label=note)
    page.click("#reread")
    found(page, "3 recordings: notes from E7 to A7")
    page.click("#kinds :text('Hits')")
    page.wait_for_selector("#recordings:not([disabled]) #found:has-text('3 recordings: hits')")
    page.click("#kinds :text('Textures')")
    found(page, "3 recordings: textures")

    page.fill("#new-column input", "Size (cm)")
    page.press("#new-column input", "Enter")
    for name, size in ("a", "10"), ("b", "25"):
        page.fill(f"[aria-label='size of {name}.wav']", size)
    page.check("[aria-label='Make size a control']")
    page.click("#reread")
    page.wait_for_selector("#step.failed:has-text(\"c.wav has no 'size'. Fill it in, or remove it.\")")
    page.dblclick("[aria-label='Remove c.wav']", delay=100)
    found(page, "2 recordings: textures")
    page.click("#reread")
    found(page, "2 recordings: textures, by size")
    (control,) = run.records()["dataset"].results["labelled"]["controls"]
    assert (control["min"], control["max"], control["unit"]) == (10, 25, "cm")
    page.click("#removed summary")
    page.click("[aria-label='Put back pipes/c.wav']")
    page.wait_for_selector("#sheet .unread:has-text('c.wav')")
    assert page.is_visible("#reread")

    # A new server, after the last was killed in the middle of a build.
    said = page.inner_text("#remarks")
    write_json(run.status, {"stage": "gan", "seconds_left": 1})
    run.lock.touch()
    open_view(page, serve(run.root), "building")
    assert "No recording has size between 10 cm and 25 cm." in said == page.inner_text("#remarks")
    assert page.is_hidden("#step")


def test_the_users_own_folder_is_never_changed_and_a_run_is_deleted_only_as_asked(
    page, serve, run_copy, notes
):
    before, name = sorted(notes.rglob("*")), "dark/64.wav"
    (run_copy.root / "my notes.txt").write_text("mine")
    open_view(page, serve(run_copy.root), "building")
    page.click(f"[aria-label='Remove {name}']")
    page.click("#question button:text('Copy them')")
    found(page, "11 recordings: notes from E4 to D5")
    assert sorted(notes.rglob("*")) == before and page.is_visible("#reread")
    page.click("#removed summary")
    page.click("#removed button")
    page.wait_for_selector("#reread", state="hidden")  # so the copies outdate no training

    page.click("#home")
    page.click("[aria-label='Delete moved run']")
    assert "12 files" in page.inner_text("#question[open]")
    page.click("#question button:text('Cancel')")
    assert run_copy.model.exists()
    page.click("[aria-label='Delete moved run']")
    page.click("#question .go")
    page.wait_for_selector("#no-runs")
    assert sorted(path.name for path in run_copy.root.iterdir()) == ["my notes.txt", "recordings"]
    assert (run_copy.uploads / "notes" / name).read_bytes() == (notes / name).read_bytes()
