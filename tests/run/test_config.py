import subprocess
import sys
from pathlib import Path

import pytest
import settings_page

from smf import SmfError
from smf.pipeline.request import make_request
from smf.run import config
from smf.run.config import parse_assignment
from smf.run.settings import Config


def test_later_layers_win_and_a_run_remembers(tmp_path):
    (tmp_path / "c.yaml").write_text("dataset:\n  pitch: 40:52\ngan: {steps: 7, batch: 4}\n")
    first = config.resolve(None, "smoke", tmp_path / "c.yaml", {"gan.steps": "9"})
    assert (first.dataset.pitch, first.gan.steps, first.gan.batch, first.rnn.hidden) == ("40:52", 9, 4, 16)
    config.save(tmp_path / "saved.yaml", first)
    assert config.resolve(config.load(tmp_path / "saved.yaml"), "smoke") == first
    changed = config.resolve(first, "standard")
    assert (changed.dataset.pitch, changed.gan.batch, changed.rnn.hidden) == ("40:52", 16, 96)


def test_naming_the_steps_lifts_a_presets_minutes():
    named = config.resolve(overrides={"rnn.steps": 80_000})
    assert named.gan.minutes > 0 == named.rnn.minutes
    assert config.resolve(overrides={"rnn.steps": 80_000, "rnn.minutes": 20}).rnn.minutes == 20
    assert config.resolve(config.resolve(), "paper").gan.minutes == 0


def test_a_setting_that_switches_others_says_so_once():
    told = []
    named = config.resolve(
        overrides={"rnn.steps": 9, "rnn.minutes": 2, "gan.kind": "image"}, tell=told.append
    )
    assert told == [
        "Naming rnn.steps also sets rnn.converge=false, rnn.texture_share=1.0, rnn.start_share=1.0, "
        "rnn.note_share=1.0.",
        "dataset.contour is turned off: it needs gan.kind=band, and gan.reconstruction above 0.",
    ]
    config.resolve(named, overrides={"rnn.steps": 9, "rnn.minutes": 2}, tell=pytest.fail)


def test_a_run_made_today_never_imports_what_earlier_runs_need(notes, tmp_path):
    script = """import sys, smf
from smf.run.folder import Run
for _ in range(2):
    smf.prepare(*sys.argv[1:], preset="smoke")
Run(sys.argv[2]).settings(), smf.info(sys.argv[2])
sys.exit("smf.run.earlier" in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", script, notes, tmp_path / "run"]).returncode == 0


def test_paper_small_differs_from_paper_only_in_size_optimiser_and_padding_and_the_manual_lists_it():
    paper, small = (
        config.flatten(config.resolve(preset=each).model_dump()) for each in ("paper", "paper-small")
    )
    widths = {"gan.latents", "gan.image_channels", "rnn.hidden"}
    steps = {"gan.steps", "gan.stage_shares", "gan.fade", "rnn.steps"}
    batches = {"gan.batch", "gan.late_batch", "rnn.batch"}
    optimiser = {
        f"{each}.{name}" for each in ("gan", "rnn") for name in ("learning_rate", "muon", "rate_decay")
    }
    allowed = widths | steps | batches | optimiser | {"gan.average", "rnn.weight_decay", "gan.padding"}
    differing = {key for key in paper if paper[key] != small[key]} - {"preset"}
    manual = (Path(__file__).parents[2] / "docs" / "paper.md").read_text(encoding="utf-8")
    assert differing <= allowed and all(f"`{key}`" in manual for key in differing)


@pytest.mark.parametrize("preset", ["smoke", "demo", "quick", "standard", "paper", "paper-small"])
def test_every_preset_survives_being_saved(tmp_path, preset):
    resolved = config.resolve(preset=preset, overrides={"dataset.pitch": "off"})
    config.save(tmp_path / "c.yaml", resolved)
    assert config.load(tmp_path / "c.yaml") == resolved


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("gan.stpes=3", "Did you mean 'gan.steps'"),
        ("gan.steps=many", "gan.steps cannot be 'many'"),
        ("rnn.hidden=50", "multiple of 16"),
        ("mesh.corners=[1, 2, 3]", "four corners"),
        ("mesh.lattice=0", "neighbours"),
        ("gan.steps", "KEY=VALUE"),
        ("preset=fast", "Choose from"),
    ],
)
def test_a_bad_setting_is_explained(assignment, message):
    with pytest.raises(SmfError, match=message):
        config.resolve(overrides=dict([parse_assignment(assignment)]))


def test_a_seed_applies_from_the_commands_stage_on():
    assert make_request(["rnn"], {"seed": 3}).overrides == {"rnn.seed": 3, "report.seed": 3}


@pytest.mark.parametrize(
    ("text", "seconds"), [("90", 90), (2.5, 2.5), ("10m", 600), ("1:30:00", 5400), ("01:00:00:05", 86405)]
)
def test_lengths_of_time(text, seconds):
    assert make_request(["gan"], {"max_time": text}).hardware.max_seconds == seconds


def test_every_setting_has_help_and_the_docs_are_made_from_it():
    tables = settings_page.tables()
    assert (
        tables.count("\n| `") == len(config.flatten(Config().model_dump())) - 1 and "| None |" not in tables
    )
    assert settings_page.PAGE.read_text(encoding="utf-8").endswith(settings_page.MARK + tables)


def test_a_gan_that_cannot_learn_contours_gets_none():
    assert not config.resolve(overrides={"gan.kind": "image"}).dataset.contour
    with pytest.raises(SmfError, match=r"needs gan\.kind=band"):
        config.resolve(overrides={"gan.kind": "image", "dataset.contour": True})
    assert config.resolve(config.resolve(preset="paper"), "quick").dataset.contour


def test_settings_as_windows_saves_and_people_type_them(tmp_path):
    text = "GAN:\r\n\tKind: Image\r\n\tlearning_rate:\xa00,002\r\n\trate_decay: FALSE\r\n"
    (tmp_path / "s.yaml").write_bytes(text.encode("utf-16"))
    gan = config.resolve(file=tmp_path / "s.yaml").gan
    assert (gan.kind, gan.learning_rate, gan.rate_decay) == ("image", 0.002, False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gan:\n  steps: 6,000", "gan.steps cannot be '6,000'"),
        ("gan: {width: 1000000}", "4096"),
        ("gan: {steps: 5}\nGan: {batch: 4}", "'gan' is given twice"),
        ("a: &a {b: *a}", "aliases"),
        ("[" * 5000, "not valid YAML"),
        ("#" * (2 << 20), "over 1 MB"),
        ("dataset:\n\tretune: false\n  clips_per_file: 16", "line 2 is indented with a tab"),
        ("gan:\n  steps: 5\n\t# aside\n\tbatch: 4", "line 4 is indented with a tab"),
        ("gan:\n\tsteps: [5", "expected ',' or ']'"),
    ],
    ids=range(9),
)
def test_an_ambiguous_or_absurd_file_is_refused(tmp_path, text, message):
    (tmp_path / "s.yaml").write_text(text)
    with pytest.raises(SmfError, match=message):
        config.resolve(file=tmp_path / "s.yaml")


def test_a_huge_list_is_refused_before_it_is_built(tmp_path):
    (tmp_path / "a.yaml").write_text("mesh: {corners: [" + "1," * 400_000 + "]}")
    with pytest.raises(SmfError, match="over 20,000 values"):
        config.resolve(file=tmp_path / "a.yaml")
