import json
import re

import numpy as np
import pytest
from helpers import UNPITCHED, noise, tone

import smf
from smf.run.stages import Stage
from smf.sounds.kinds import PlainTextures
from smf.sounds.sound import Clip
from smf.stages.report.classifier import measure_agreement
from smf.stages.report.colour import Material, frechet_distance
from smf.stages.report.response import measure_evenness, response_ms


def test_the_report_of_notes(pitched_run):
    report = json.loads(pitched_run.report.read_text())
    assert report["pitch"]["error_median_cents"] < 3
    assert len(report["response"]["step_ms"]) == 3
    assert report["classifier"]["pairs"] == 143 and report["classifier"]["held_out_accuracy"] == 1


def test_the_report_of_textures_in_one_folder(texture_run):
    report = json.loads(texture_run.report.read_text())
    assert report["pitch"] is report["classifier"] is None
    assert min(report["model"]["control_contrast_db"]) > 3


def test_evenness_is_measured_on_what_is_played():
    class Jumping:
        """Its colour turns over in the middle of x."""

        controls = UNPITCHED

        def voice(self, seed, rate):
            return self

        def render(self, samples, life, x, y):
            return (x > 0.5) * noise(3000, 7000) + 0.1 * noise(100, 7000, seed=1) + y * noise(100, 300)

    figures = measure_evenness(Jumping(), PlainTextures(), 0)
    assert figures["largest_step"] > 0.95 and figures["unevenness"] > 1


@pytest.mark.parametrize(
    ("truth", "heard", "doubt"), [(True, 2, None), (True, 1, "one class"), (False, 2, "only")]
)
def test_agreement_is_no_result_from_a_poor_classifier_or_of_one_class(truth, heard, doubt):
    sounds = np.stack([noise(*[(100, 900), (2000, 7000)][i % 2], 0.3, i) for i in range(20)])
    clips = [Clip(f"{i}.wav", "ab"[i % 2 if truth else i // 2 % 2]) for i in range(20)]
    mesh = sounds[:: 3 - heard]
    result = measure_agreement(
        Material(clips, sounds, mesh, mesh, np.zeros(20), np.zeros(len(mesh)), PlainTextures())
    )
    assert (
        result["agreement"] == 1
        if doubt is None
        else result["agreement"] is None and doubt in result["doubt"]
    )


def test_the_page_stands_alone_keeps_names_as_text_and_warns_of_training_cut_short(run_copy):
    record = run_copy.records()[Stage.GAN]
    record.results |= {"steps": 7, "cut_short": True}
    run_copy.record(Stage.GAN, record)
    folder = run_copy.root.rename(run_copy.root.with_name("<script>é"))
    smf.evaluate(folder)
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "cut short at 7 of 30 steps" in page and "Let it take all of its steps" in page
    assert "<script>" not in page and "&lt;script&gt;é" in page
    assert set(re.findall(r'(?:src|href)="([^;"]*)', page)) == {
        "data:,",
        "data:image/jpeg",
        "data:audio/flac",
    }


def test_frechet_distance_of_known_gaussians():
    points = np.random.default_rng(0).standard_normal((20000, 3))
    assert frechet_distance(points, points) == pytest.approx(0, abs=1e-9)
    assert frechet_distance(points, 3 * points + [2, 0, 0]) == pytest.approx(4 + 3 * (3 - 1) ** 2, rel=0.03)


def test_response_time_finds_a_known_delay():
    assert response_ms(tone(68), 68) <= 1
    assert response_ms(np.r_[tone(64, 0.03), tone(68)], 68) == pytest.approx(30, abs=2)
    assert response_ms(noise(), 68) is None
