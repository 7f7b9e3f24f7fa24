"""Each export, run by its real host beside Python."""

import base64
import json
import re
import subprocess
from pathlib import Path

import levelled
import numpy as np
import onnx
import onnxruntime
import pytest
import soundfile
from helpers import UNPITCHED, band_distance, fundamental, needs, random_model
from pages import record, touch
from pattern_hearing import cycle_of, drums_in, strike_times
from pattern_models import kit, machine
from recordings import colour, width

import smf
from smf.audio import mulaw
from smf.engine import native
from smf.engine.controls import at_position
from smf.engine.model_file import event_section, feedback_section
from smf.stages.rnn.batches import feedback_of


def python(samples=24000, **controls):
    return smf.load("trumpinet").voice().render(samples, **controls)


def is_rain(audio, rate):
    """In stereo and over the whole band, as Python plays it."""
    expected = smf.load("outdoors").voice(rate=rate, channels=2).render(4 * rate, x=1, y=0, life=0)
    assert rate >= 44_100 and np.abs(colour(audio[:, 1], rate) - colour(expected[:, 1], rate)).mean() < 1
    assert width(audio) == pytest.approx(width(expected), abs=0.08) and width(audio) > 0.2


@needs("cc", "make")
def test_the_c_folder_builds_and_plays(make, tmp_path):
    folder = smf.export_model("trumpinet", tmp_path / "my é [folder]", format="c")
    make(folder)
    subprocess.run(["./example", "a.wav", "pitch=70.5", "timbre=0.9", "rate=44100"], cwd=folder, check=True)
    audio, rate = soundfile.read(folder / "a.wav")
    assert (rate, len(audio)) == (44100, 88200) and fundamental(audio, rate) == pytest.approx(70.5, abs=0.02)
    assert band_distance(audio, python(pitch=70.5, timbre=0.9), rate) < 0.3
    refusal = subprocess.run(["./example", "pitch=1"], cwd=folder, capture_output=True, text=True)
    assert refusal.returncode == 1 and "pitch=64 to 76" in refusal.stderr

    def play(model, **options):
        smf.export_model(model, folder, format="c", force=True)
        make(folder)
        arguments = (f"{name}={value}" for name, value in options.items())
        subprocess.run(["./example", "b.wav", *arguments], cwd=folder, check=True)
        return soundfile.read(folder / "b.wav")

    is_rain(*play("outdoors", x=1, y=0, life=0, seconds=4))
    assert play(levelled.model(3), **levelled.place(3))[0].std() == levelled.level(3)
    assert "RPM 0 /* 500 to 8000 rpm, logarithmic */" in (folder / "instrument.h").read_text(encoding="utf-8")
    usage = subprocess.run(["./example", "-h"], cwd=folder, capture_output=True, encoding="utf-8")
    assert "heat=-20 to 80 °C" in usage.stderr

    assert cycle_of(*play(smf.Model(machine()), x=0, speed=2)) == pytest.approx(10, abs=0.1)
    steps = play(smf.Model(kit()), x=0, y=1, life=0, rate=4, seconds=0.7, sample_rate=16000)
    assert strike_times(*steps, 1600) == pytest.approx([0, 0.25, 0.5], abs=0.005)
    assert "#define INSTRUMENT_KEY_OPEN_HAT 46" in (folder / "instrument.h").read_text(encoding="utf-8")
    subprocess.run(["./example", "c.wav", "key=38"], cwd=folder, check=True)
    assert drums_in(*soundfile.read(folder / "c.wav")) == {"snare"}
    assert (
        b"No sound is on key 49"
        in subprocess.run(["./example", "key=49"], cwd=folder, capture_output=True).stderr
    )


@pytest.mark.parametrize(
    "shape",
    [
        {},
        {"controls": UNPITCHED, "taps": 1, "phase_harmonics": 0},
        {"sections": feedback_section(np.array([[1, 0.5, 0.9], [0.7, 1, 0.2], [0, 1, 1]]))},
        {"sections": event_section(np.tile([0.0, 3, 1, 0.5, 3, 4, 1, 20, 1, 2], (2, 3, 1)))},
        *(
            {
                "controls": levelled.CONTROLS[:count],
                "phase_harmonics": 0,
                "sections": feedback_section(np.random.default_rng(0).random((3, 2, 4, 2)[:count])),
            }
            for count in (1, 3, 4)
        ),
    ],
)
def test_onnx_runtime_gives_the_engines_logits(tmp_path, shape):
    _, coding, data = random_model(**shape)
    model = smf.Model(data, precision="float32")
    path = smf.export_model(model, tmp_path / "step.onnx")
    onnx.checker.check_model(path, full_check=True)
    session, random = onnxruntime.InferenceSession(path), np.random.default_rng(0)
    described = json.loads(session.get_modelmeta().custom_metadata_map["controls"])
    assert described == [vars(control) for control in model.controls]
    levels = random.integers(256, size=50)
    controls = at_position(model.controls, random.random((len(model.controls), 50)))
    cycles = 440 * 2 ** ((controls.get("pitch", np.zeros(50)) - 69) / 12) / 16000
    steps = (
        feedback_of(mulaw.companded(np.r_[128, levels[:-1]]), coding),
        np.stack([*controls.values()], 1),
        (cycles.cumsum() - cycles)[:, None] % 1,
    )
    state = np.zeros(session.get_inputs()[3].shape, np.float32)
    for expected, *inputs in zip(model.voice()._follow(levels, **controls), *steps, strict=True):
        feeds = dict(zip(("taps", "controls", "phase"), map(np.float32, inputs), strict=True))
        logits, state = session.run(None, feeds | {"state": state})
        np.testing.assert_allclose(logits[0], expected, atol=1e-4)


def test_a_carrier_from_onnx_is_shaped_into_hits_or_a_machine(tmp_path):
    def voice_and_carrier(data):
        model = smf.Model(data)
        session = onnxruntime.InferenceSession(smf.export_model(model, tmp_path / "a.onnx", force=True))
        feeds = {each.name: np.zeros(each.shape, np.float32) for each in session.get_inputs()}
        logits, _ = session.run(None, feeds)
        assert json.loads(session.get_modelmeta().custom_metadata_map["has_output_stage"])
        return model.voice(), 1e-3 * np.random.default_rng(0).gumbel(logits, size=(12000, 256)).argmax(
            1
        ) / 255

    voice, carrier = voice_and_carrier(machine())
    assert cycle_of(voice.shape(carrier, x=1), 48000) == pytest.approx(20, abs=0.1)
    voice, carrier = voice_and_carrier(kit())
    assert len(strike_times(voice.shape(carrier, x=0, y=1), 48000, 1600)) == 2
    voice.note_on(key="snare")
    assert drums_in(voice.shape(carrier)[4800:], 48000) == {"snare"}


def test_the_manuals_onnx_loop_sounds_like_python(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    smf.export_model("trumpinet", "trumpinet.onnx")
    manual = (Path(__file__).parents[3] / "docs" / "exports.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], names := {})
    audio = np.array(names["audio"][1600:])
    assert fundamental(audio) == pytest.approx(69, abs=0.02)
    assert band_distance(audio, python(pitch=69, timbre=0.8)) < 0.3


REFUSE_FIRST_MODULE = """{
    const validate = WebAssembly.validate;
    WebAssembly.validate = () => ((WebAssembly.validate = validate), false);
}"""


@pytest.mark.parametrize("script", ["{}", REFUSE_FIRST_MODULE], ids=["relaxed SIMD", "plain SIMD"])
def test_the_web_page_plays_from_a_file_with_no_network(page, tmp_path, script):
    page.add_init_script(script)
    path, requests = smf.export_model("trumpinet", tmp_path / "<!--<script>é #1.html"), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    page.wait_for_selector("#play[data-ready]")
    assert page.inner_text("#name") == "<!--<script>é #1"
    touch(page, "#pad", 0.25, 0.9)
    audio, rate = record(page)
    assert fundamental(audio, rate) == pytest.approx(67, abs=0.05)
    assert band_distance(audio, python(pitch=67, timbre=0.9), rate) < 0.4
    assert not [url for url in requests if url.startswith("http")]


def test_the_web_page_plays_a_texture_in_stereo_over_the_whole_band(page, tmp_path):
    page.goto(smf.export_model("outdoors", tmp_path / "outdoors.html").as_uri())
    page.wait_for_selector("#play[data-ready]")
    assert "freesound" in page.inner_text("#credits")
    page.get_by_role("slider", name="Life").focus()
    for _ in range(18):
        page.keyboard.press("ArrowDown")
    touch(page, "#pad", 0.9, 0.1)
    page.mouse.move(3000, 3000)  # dragged out past the corner
    is_rain(*record(page, lambda: page.wait_for_timeout(2500)))


def test_the_web_page_gives_a_single_control_a_pad_of_one_dimension(page, tmp_path):
    page.goto(smf.export_model(levelled.model(1), tmp_path / "a.html").as_uri())
    page.wait_for_selector("#play[data-ready]")
    touch(page, "#pad", 0.25, 0.9)
    assert re.fullmatch(r"rpm (99\d|100\d)", page.inner_text("#pad-values"))
    assert page.locator("#pad-corners span").all_inner_texts() == ["corner 0", "corner 1"]


@pytest.mark.parametrize("precision", ["int8", "float32"])
@pytest.mark.parametrize(("build", "kernels"), [("engine.wasm", "wasm"), ("engine-relaxed.wasm", "wasm_dot")])
def test_the_webassembly_gives_the_engines_logits(page, build, kernels, precision):
    script = """async ([wasm, model, precision]) => {
        [wasm, model] = [wasm, model].map((text) => Uint8Array.from(atob(text), (c) => c.charCodeAt(0)));
        const c = (await WebAssembly.instantiate(wasm)).instance.exports;
        c._initialize();
        const [bytes, controls, levels, logits] = [model.length, 512, 64, 65536].map((n) => c.malloc(n));
        new Uint8Array(c.memory.buffer).set(model, bytes);
        const voice = c.smf_voice_new(c.smf_model_load_as(bytes, model.length, precision, logits), 0n, 1);
        for (let i = 0; i < 64; i++) {
            new Float32Array(c.memory.buffer, controls).set([65, 0.25], 2 * i);
            new Uint8Array(c.memory.buffer)[levels + i] = 37 * i;
        }
        c.smf_voice_follow(voice, controls, levels, 64, logits);
        const name = String.fromCharCode(...new Uint8Array(c.memory.buffer, c.smf_kernels_name(), 16));
        return JSON.stringify([name, ...new Float32Array(c.memory.buffer, logits, 64 * 256)]);
    }"""
    data = random_model(hidden=80)[2]
    texts = [base64.b64encode(binary).decode() for binary in (native.webassembly(build), data)]
    name, *logits = json.loads(page.evaluate(script, [*texts, int(precision == "float32")]))
    expected = (
        smf.Model(data, precision=precision).voice()._follow(37 * np.arange(64) % 256, pitch=65, timbre=0.25)
    )
    assert name.partition("\0")[0] == kernels
    rounding = 0.1 if kernels == "wasm_dot" else 0.05  # its values' steps are twice as large
    np.testing.assert_allclose(logits, expected.ravel(), atol=rounding if precision == "int8" else 1e-4)
