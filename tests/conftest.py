import shutil
from itertools import product

import pytest
import recordings
from helpers import PLAIN, noise, random_model, save, tone

import smf
from smf.run.folder import Run


@pytest.fixture(scope="session")
def notes(tmp_path_factory):
    """A dozen notes of two timbres, with every other pitch missing."""
    folder = tmp_path_factory.mktemp("notes")
    for name, slope in ("dark", 2.5), ("bright", 0.7):
        for pitch in range(64, 75, 2):
            save(folder / name / f"{pitch}.wav", tone(pitch + 0.1, slope=slope))
    return folder


@pytest.fixture(scope="session")
def textures(tmp_path_factory):
    folder = tmp_path_factory.mktemp("textures")
    for seed, (low, high) in enumerate([(50, 300), (300, 1200), (1000, 3000), (3000, 7000)]):
        save(folder / f"{low}.flac", noise(low, high, seed=seed))
    return folder


@pytest.fixture(scope="session")
def pitched_run(notes, tmp_path_factory):
    """A finished `smoke` build without contours. Copy it before changing it."""
    folder = tmp_path_factory.mktemp("runs") / "notes"
    smf.build(notes, folder, preset="smoke", settings=PLAIN)
    return Run(folder)


@pytest.fixture(scope="session")
def texture_run(textures, tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "textures"
    corners = [textures / f"{name}.flac" for name in (50, 300, 1000, 3000)]
    settings = {"gan.steps": 150, "mesh.fit_steps": 60, "rnn.steps": 800, "rnn.hidden": 32}
    smf.build(textures, folder, preset="smoke", corners=corners, settings=settings | PLAIN)
    return Run(folder)


@pytest.fixture(scope="session")
def places(tmp_path_factory):
    """Four textures at 48 kHz: one crackles, one swells, one is wide, and one is mono at 16 kHz."""
    folder = tmp_path_factory.mktemp("recordings") / "places"
    for name, (audio, rate) in recordings.places().items():
        save(folder / f"{name}.flac", audio, rate, subtype="PCM_24")
    (folder / "credits.csv").write_text("file,credit,licence\ncrackle.flac,Generated noise,CC0\n")
    return folder


@pytest.fixture(scope="session")
def contour_run(places, tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "places"
    settings = {"gan.steps": 100, "explore.candidates": 12, "rnn.steps": 300}
    smf.build(places, folder, preset="smoke", corners=list(recordings.places()), settings=settings)
    return Run(folder)


@pytest.fixture(scope="session")
def instruments(tmp_path_factory):
    """Two folders at 48 kHz, with two velocities and every third pitch: one bowed, and one struck."""
    folder, labels = tmp_path_factory.mktemp("recordings") / "instruments", ["file,pitch,velocity"]
    for name, pitch, velocity in product(("bowed", "struck"), (60, 63, 66), (40, 120)):
        save(
            folder / name / f"{pitch}-{velocity}.flac",
            recordings.note(name, pitch, velocity),
            48_000,
            subtype="PCM_24",
        )
        labels.append(f"{name}/{pitch}-{velocity}.flac,{pitch},{velocity}")
    (folder / "labels.csv").write_text("\n".join(labels))
    return folder


@pytest.fixture(scope="session")
def notes_run(instruments, tmp_path_factory):
    """Bowed at timbre 0, and struck at 1."""
    folder, corners = (
        tmp_path_factory.mktemp("runs") / "instruments",
        ["bowed"] * 2 + [instruments / "struck"] * 2,
    )
    settings = {"gan.steps": 500, "explore.candidates": 8, "rnn.steps": 600, "rnn.hidden": 32}
    smf.build(instruments, folder, preset="smoke", corners=corners, settings=settings)
    return Run(folder)


@pytest.fixture(scope="session")
def browser():
    if not (
        path := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    ):
        pytest.skip("needs Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def page(browser):
    """A tab that fails its test if a script throws."""
    tab, errors = browser.new_page(viewport={"width": 1280, "height": 800}), []
    tab.on("pageerror", lambda error: errors.append(error))
    tab.set_default_timeout(90_000)
    yield tab
    tab.context.close()
    assert not errors


@pytest.fixture
def run_copy(pitched_run, tmp_path):
    return Run(shutil.copytree(pitched_run.root, tmp_path / "moved run"))


@pytest.fixture
def model_path(tmp_path):
    """An untrained model with pitch 60 to 72, and timbre."""
    path = tmp_path / "model.smf"
    path.write_bytes(random_model()[2])
    return path
