import gc
import os
import shutil
from functools import partial
from itertools import product
from pathlib import Path

import pytest
import recordings
from filelock import FileLock
from helpers import PLAIN, copy_run, noise, random_model, save, tone

import smf
from smf.run.folder import Run

# Begun last, one of these files would leave the other core idle.
SLOWEST = "journey", "distributed", "builds", "play", "takes", "notes", "resume", "augment", "cli", "mishaps"
SLOWEST += "benchmarks", "controls", "named_controls", "building", "recordings", "damage", "machines"
SLOWEST += "page", "hosts", "formats", "kills", "bubbles", "bundles", "readme", "stages", "pruning", "pd"


def pytest_collection_modifyitems(items):
    places = {f"test_{name}": place for place, name in enumerate(SLOWEST)}
    assert places.keys() <= {path.stem for path in Path(__file__).parent.rglob("test_*.py")}, (
        "SLOWEST is stale"
    )
    items.sort(key=lambda item: places.get(item.path.stem, len(places)))
    gc.freeze()  # or torch's many objects are scanned again and again


@pytest.fixture(scope="session")
def shared(tmp_path_factory):
    """Fills a named folder once, whichever of pytest's workers asks first."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def once(name, fill):
        with FileLock(base / f"{name}.lock"):
            if not (done := base / f"{name}.done").exists():
                fill(base / name)
                done.touch()
        return base / name

    return once


@pytest.fixture(scope="session", autouse=True)
def plugin_cache(shared):
    """Plug-ins' compiled parts are kept for all of the tests, and out of the user's cache."""
    os.environ["SMF_CACHE"] = str(shared("plugin-cache", Path.mkdir))


@pytest.fixture(scope="session")
def notes(shared):
    """A dozen notes of two timbres, with every other pitch missing."""

    def fill(folder):
        for (name, slope), pitch in product((("dark", 2.5), ("bright", 0.7)), range(64, 75, 2)):
            save(folder / name / f"{pitch}.wav", tone(pitch + 0.1, slope=slope))

    return shared("notes", fill)


@pytest.fixture(scope="session")
def textures(shared):
    def fill(folder):
        for seed, (low, high) in enumerate([(50, 300), (300, 1200), (1000, 3000), (3000, 7000)]):
            save(folder / f"{low}.flac", noise(low, high, seed=seed))

    return shared("textures", fill)


@pytest.fixture(scope="session")
def places(shared):
    """Four textures: one crackles, one swells, one is wide, and one is mono at 16 kHz."""

    def fill(folder):
        for name, (audio, rate) in recordings.places().items():
            save(folder / f"{name}.flac", audio, rate, subtype="PCM_24")
        (folder / "credits.csv").write_text("file,credit,licence\ncrackle.flac,Generated noise,CC0\n")

    return shared("places", fill)


@pytest.fixture(scope="session")
def instruments(shared):
    """Two folders at 48 kHz, with two velocities and every third pitch: one bowed, and one struck."""

    def fill(folder):
        labels = ["file,pitch,velocity"]
        for name, pitch, velocity in product(("bowed", "struck"), (60, 63, 66), (40, 120)):
            file = f"{name}/{pitch}-{velocity}.flac"
            save(folder / file, recordings.note(name, pitch, velocity), recordings.RATE, subtype="PCM_24")
            labels.append(f"{file},{pitch},{velocity}")
        (folder / "labels.csv").write_text("\n".join(labels))

    return shared("instruments", fill)


@pytest.fixture(scope="session")
def built(shared):
    """Gives a finished `smoke` build. Copy it before changing it."""

    def build(source, **options):
        return Run(shared(f"{source.name}-run", partial(smf.build, source, preset="smoke", **options)))

    return build


@pytest.fixture(scope="session")
def pitched_run(built, notes):
    return built(notes, settings=PLAIN)


@pytest.fixture(scope="session")
def texture_run(built, textures):
    corners = [textures / f"{name}.flac" for name in (50, 300, 1000, 3000)]
    settings = {"gan.steps": 150, "mesh.fit_steps": 60, "rnn.steps": 800, "rnn.hidden": 32}
    return built(textures, corners=corners, settings=settings | PLAIN)


@pytest.fixture(scope="session")
def contour_run(built, places):
    settings = {"gan.steps": 100, "explore.candidates": 12, "rnn.steps": 600}
    return built(places, corners=list(recordings.places()), settings=settings)


@pytest.fixture(scope="session")
def notes_run(built, instruments):
    """Bowed at timbre 0, and struck at 1."""
    corners = ["bowed"] * 2 + [instruments / "struck"] * 2
    return built(instruments, corners=corners, settings={"explore.candidates": 8})


@pytest.fixture(scope="session")
def kit_run(built, shared):
    """Velocities are in the names. The tom is on the left, and the cowbell is no corner."""

    def fill(folder):
        for name, hertz in recordings.DRUMS.items():
            for seed, (velocity, size) in enumerate([(40, 0.1), (110, 0.5), (110, 0.5)]):
                take = recordings.knock(hertz, 0.12, seed, size)[:, None] * (
                    [1, 0.25] if name == "tom" else 1
                )
                save(folder / name / f"v{velocity}-rr{seed}.wav", take, recordings.RATE, subtype="FLOAT")

    settings = {"gan.steps": 5, "explore.candidates": 8, "rnn.steps": 100, "rnn.layers": 1}
    return built(shared("kit", fill), corners=list(recordings.DRUMS)[:4], settings=settings)


@pytest.fixture(scope="session")
def harmonic_run(shared, instruments):
    """Notes as earlier releases built them, with a GRU. It has no report."""

    def build(root):
        settings = {"dataset.partials": False, "explore.candidates": 8, "rnn.steps": 20}
        smf.prepare(instruments / "struck", root, preset="smoke", settings=settings)
        for stage in smf.train_gan, smf.explore, smf.make_mesh, smf.train_rnn:
            stage(root)

    return Run(shared("harmonic-run", build))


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
    return copy_run(pitched_run, tmp_path / "moved run")


@pytest.fixture
def model_path(tmp_path):
    """An untrained model with pitch 60 to 72, and timbre."""
    path = tmp_path / "model.smf"
    path.write_bytes(random_model()[2])
    return path
