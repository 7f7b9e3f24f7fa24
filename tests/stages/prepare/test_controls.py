import json

import numpy as np
import pytest
import yaml
from helpers import RATE, noise, save
from typer.testing import CliRunner

import smf
from smf.audio.reading import scan
from smf.cli import app
from smf.engine.controls import Control
from smf.engine.player import Keys, Player
from smf.pipeline.plan import make_plan
from smf.pipeline.request import make_request
from smf.run import config
from smf.run.folder import Run
from smf.run.settings import name_fault
from smf.stages.prepare.discovery import find
from smf.stages.prepare.labels import read_labels
from smf.stages.prepare.labels.named_controls import read_controls, thin_spots


def named(controls):
    return config.resolve(overrides={"dataset.controls": controls}).dataset


def write(folder, files):
    for name, content in files.items():
        if isinstance(content, np.ndarray):
            save(folder / name, content, subtype="FLOAT")
        else:
            (folder / name).write_text(content if isinstance(content, str) else json.dumps(content), "utf-8")
    return find([str(folder)])


def labelling(folder, controls, files, sounds="ab"):
    """Each letter of `sounds` is two seconds of noise."""
    found = write(folder, {f"{name}.wav": noise() for name in sounds} | files)
    takes = {name: scan(path) for name, path in found.sounds.items()}
    return read_controls(named(controls).controls, found, takes)


def column(folder, cells, heading="rpm", delimiter=","):
    rows = [f'{name}.wav{delimiter}"{cell}"' for name, cell in zip("abcdef", cells, strict=False)]
    files = {"labels.csv": "\n".join([f"file{delimiter}{heading}", *rows])}
    return labelling(folder, heading, files, "abcdef"[: len(cells)]).controls[0]


def test_columns_give_ranges_units_and_positions(tmp_path):
    table = "File,Wind speed (km/h),RATE [Hz],remarks\na,10,4,calm\nb,20,16,\nc,30,64,gusts\n"
    read = labelling(tmp_path, "Rate, wind_speed", {"labels.csv": table}, "abc")
    assert read.controls == (
        Control("rate", 4, 64, 16, "Hz", True),
        Control("wind_speed", 10, 30, 20, "km/h"),
    )
    assert read.positions("b.wav", np.array([0, 1, 9])) == pytest.approx(np.full((3, 2), 0.5))
    assert read.positions("c.wav", np.zeros(1)).tolist() == [[1, 1]]


def test_sources_may_be_mixed_and_the_most_detailed_wins(tmp_path):
    normalised = {"times": [0, 2], "values": [0, 1], "minval": 0, "maxval": 1, "units": "norm"}
    files = {
        "labels.csv": "file,load (%)\na,25\nb,99\nc,\n",
        "a.params": {"load": {"values": [99]}},
        "b.CSV": "time,Load [%],comment\n0,0,idle\n1,,\n2,100,\n3,900,after the end\n",
        "c.params": {
            "meta": {},
            "Load": normalised | {"origMinval": 50, "origMaxval": 100, "origUnits": "%"},
        },
        "d.params": {
            "load": {"times": [0, 1], "values": [0.5, 0.5], "units": "%", "minval": 0, "maxval": 100}
        },
    }
    read = labelling(tmp_path, "load", files, "abcd")
    assert read.controls == (Control("load", 0, 100, 50, "%"),)
    positions = [read.positions(f"{name}.wav", np.array([0, 1, 3]))[:, 0] for name in "abcd"]
    assert positions == pytest.approx(np.array([[0.25] * 3, [0, 0.5, 1], [0.5, 0.75, 1], [0.005] * 3]))


@pytest.mark.parametrize(
    ("cells", "heading", "is_logarithmic"),
    [
        ((4, 16, 64), "rate", True),
        ((1, 2.45, 6), "size", True),
        ((500, 3000), "ring", True),
        ((1, 2, 3, 4, 5), "size", False),
        ((1000, 2100, 2900, 4000), "rpm", False),
        ((1450, 1550, 2000), "rpm", False),
        ((0, 1, 10, 100), "flow", False),
        ((10, 30, 90), "level (dB SPL)", False),
    ],
)
def test_which_controls_are_logarithmic(tmp_path, cells, heading, is_logarithmic):
    control = column(tmp_path, cells, heading)
    assert control.logarithmic == is_logarithmic
    assert control.position(control.default) == pytest.approx(0.5)


@pytest.mark.parametrize("spacing", [np.linspace, np.geomspace])
@pytest.mark.parametrize("points", [2, 41])
def test_a_sweep_takes_the_scale_on_which_it_is_even(tmp_path, spacing, points):
    rows = zip(np.linspace(0, 2, points), spacing(800, 6000, points), strict=True)
    files = {"a.csv": "time,rpm\n" + "".join(f"{time:.3f},{rpm:.1f}\n" for time, rpm in rows)}
    (control,) = labelling(tmp_path, "rpm", files, "a").controls
    assert (control.min, control.max) == (800, 6000)
    assert control.logarithmic == (spacing is np.geomspace and points > 2)


@pytest.mark.parametrize(
    ("cell", "other", "delimiter", "value"),
    [
        *(
            (cell, "0", ",", 1500)
            for cell in ("1,500", "1500 rpm", "1500RPM", "1.5k", "1.5 k rpm", "1.5krpm")
        ),
        *((cell, "0", ";", 1500) for cell in ("1 500", "1\xa0500", "1'500", "1.500,0", "1,500.00", "1,5E+3")),
        ("1,5", "0", ";", 1.5),
        ("1,5", "0", ",", 1.5),
        ("1.500", "0", ",", 1.5),
        ("1.500", "0", "\t", 1.5),
        ("1,500", "0,250", ";", 1.5),
        ("1,500", "0,25", ",", 1.5),
        ("1.500", "0,25", ";", 1500),
        ("1,000,000", "0", ";", 1e6),
        (".5", "−3", ",", 0.5),
        ("300 K", "0 K", ",", 300),
        ("20km/h", "0 km/h", ",", 20),
    ],
)
def test_numbers_as_people_type_them(tmp_path, cell, other, delimiter, value):
    assert column(tmp_path, (cell, other), "RPM", delimiter).max == value


def test_a_heading_settles_what_k_means(tmp_path):
    assert column(tmp_path, ("500", "3 kHz"), "ring (Hz)").max == 3000
    assert column(tmp_path, ("280", "300K"), "heat (K)").max == 300


@pytest.mark.parametrize(
    ("cells", "heading", "message"),
    [
        (("800", "1,500"), "rpm", "line 3: '1,500' under 'rpm' could be 1500 or 1.5"),
        (("800", "1.500"), "rpm", "could be 1500 or 1.5"),
        *(
            (("1", cell), "rpm", "line 3: .* should be a number")
            for cell in ("idle", "1-2", "1k5", "nan", "1,2,3")
        ),
        (("1", ""), "rpm", r"b.wav has no 'rpm'. Fill it in at .*labels.csv, line 3"),
        (("500 Hz", "3 kHz"), "ring", "mixed units: Hz at .*line 2, and kHz at .*line 3"),
        (("10", "20 mph"), "speed (km/h)", "mixed units: km/h .* mph"),
        (("50%", "0.75"), "load", "mixed units: % .* no unit"),
        (("7", "7,0"), "rpm", "'rpm' is 7 in every recording"),
        (("1", "2e6"), "rpm", "beyond a million"),
        (("1", "2"), "flow (litres in every minute of the day)", "too long"),
    ],
)
def test_a_doubtful_column_is_refused(tmp_path, cells, heading, message):
    with pytest.raises(smf.SmfError, match=message):
        column(tmp_path, cells, heading, ";")


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "No label is called 'rpm'. The recordings have no labels"),
        ({"labels.csv": "file,rpms,load\na,1,2\n"}, "Did you mean 'rpms'. The labels are rpms, load"),
        ({"labels.csv": "file,rpm\na,1\n"}, "b.wav has no 'rpm'. Give it a row"),
        ({"labels.csv": "file,rpm\na,1\nb,2\na,3\n"}, "line 2 and a later row give a.wav different"),
        ({"labels.csv": "file,rpm,rpm (set)\na,1,2\nb,2,3\n"}, "two columns for 'rpm'"),
        (
            {"labels.csv": "file,rpm\nb,1\n", "a.csv": "time,rpm\n0,1\n1,2\n"},
            "ends at 1 s, but a.wav lasts 2.0",
        ),
        ({"labels.csv": "file,rpm\nb,1\n", "a.csv": "time,rpm\n0,1\n2,x\n"}, "a.csv, line 3: 'x'"),
        ({"labels.csv": "file,rpm\na,1\nb,2", "a.csv": "time,rpm\n2,1\n0,2"}, "line 3: time 0 comes before"),
        ({"a.params": {"rpm": {"times": [0], "values": [1, 2]}}}, "a.params: 'rpm' needs numbers"),
        ({"a.params": {"rpm": {"values": ["fast"]}}}, "a.params: 'rpm' needs numbers"),
    ],
)
def test_missing_and_damaged_labels_are_refused(tmp_path, files, message):
    with pytest.raises(smf.SmfError, match=message):
        labelling(tmp_path, "rpm", files)


@pytest.mark.parametrize(
    ("curve", "warning"),
    [
        ("time,speed\n0,1\n2,2\n", "a.csv, line 2 gives 'speed' no unit, so it is taken to be in m/s"),
        ("time,speed (m/s)\n0,1\n2000,2\n", "Its times should be in seconds"),
        ("start,event\n0,door\n", "a.csv has no 'time' column"),
    ],
)
def test_a_doubtful_curve_gets_a_warning(tmp_path, capsys, curve, warning):
    labelling(tmp_path, "speed", {"labels.csv": "file,speed (m/s)\na,1\nb,3\n", "a.csv": curve})
    assert warning in capsys.readouterr().err


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        ("rpm,RPM", "given twice"),
        ("gain", "'gain' already means something"),
        ("pitch", "--pitch"),
        ("a,b,c,d,e", "at most 4"),
        ("größe", "letters from a to z"),
        ("a" * 32, "up to 31"),
    ],
)
def test_names_that_cannot_be_controls(controls, message):
    with pytest.raises(smf.SmfError, match=message):
        named(controls)


def test_no_control_can_hide_a_setting_of_the_player():
    model = smf.load("weather")
    settings = Player(model, 16000, Keys())._parameters.keys() - {control.name for control in model.controls}
    assert all(map(name_fault, settings - {"rate", "speed"}))
    assert named(["rate", "speed"]).controls == ["rate", "speed"]


def test_loudness_and_brightness_are_measured(tmp_path):
    files = {"a.wav": noise(400, 600) / 10, "b.wav": noise(3000, 5000)}
    read = labelling(tmp_path, "loudness,brightness", files)
    loudness, brightness = read.controls
    assert (loudness.min, loudness.max) == pytest.approx((-40, -20), abs=0.2)
    assert 450 < brightness.min < 800 and 3700 < brightness.max < 4300
    assert [(control.unit, control.logarithmic) for control in read.controls] == [("dB", False), ("Hz", True)]
    assert read.positions("a.wav", np.array([0, 2])).tolist() == [[0, 0], [0, 0]]


def test_only_a_recording_that_drifts_gets_a_measured_curve(tmp_path):
    hiss, time = noise(seconds=16), np.arange(16 * RATE) / RATE
    bursts = np.repeat(np.random.default_rng(0).random(160) < 0.1, RATE // 10) + 0.03
    gains = {"rising": 10 ** (time / 16 - 1), "waves": 10 ** (0.4 * np.sin(time * 1.2)), "bursts": bursts}
    read = labelling(tmp_path, "loudness", {f"{name}.wav": hiss * gain for name, gain in gains.items()}, "")
    assert [len(read.curves[f"{name}.wav"][0].values) for name in gains] == [16, 1, 1]
    assert read.curves["rising.wav"][0].at(np.array([4, 12])) == pytest.approx([-35, -25], abs=0.5)


def test_a_column_wins_over_the_measure_which_must_vary(tmp_path):
    with pytest.raises(smf.SmfError, match="'loudness' is -20 dB in every recording"):
        labelling(tmp_path, "loudness", {})
    assert column(tmp_path, (1, 2), "loudness") == Control("loudness", 1, 2, 1.5)


@pytest.mark.parametrize(
    ("files", "line"),
    [
        (
            {"labels.csv": "file,id,RPM,load,mic\na,1,800,0,x\nb,2,900,1,y"},
            "rpm and load could be controls: --controls rpm,load\n",
        ),
        (
            {"a.csv": "time,fill\n0,0\n2,1\n", "b.csv": "not a curve"},
            "fill could be a control: --controls fill\n",
        ),
        ({"labels.csv": "file,midi_note,velocity\na,60,20\nb,62,90"}, ""),
    ],
)
def test_labels_that_could_be_controls_are_offered(tmp_path, capsys, files, line):
    found = write(tmp_path, {"a.wav": "", "b.wav": ""} | files)
    read_labels(found, named([]))
    assert capsys.readouterr().err == line
    read_labels(found, named("rpm"))
    assert not capsys.readouterr().err


def test_a_frequency_that_is_a_control_is_no_pitch(tmp_path):
    found = write(tmp_path, {"a.wav": "", "labels.csv": "file,Frequency (Hz)\na,440\n"})
    assert [read_labels(found, named(names))["a.wav"].pitch for names in ("", "frequency")] == [69, None]


def test_a_curve_is_found_beside_a_single_file_and_is_no_label_table(tmp_path):
    found = write(tmp_path, {"labels.wav": "", "labels.csv": "time,fill\n0,0\n2,1\n"})
    assert not found.tables and not found.others
    assert (
        found.curves == find([str(tmp_path / "labels.wav")]).curves == {"labels.wav": tmp_path / "labels.csv"}
    )
    assert not write(tmp_path, {"labels.csv": "file,time,fill\nlabels.wav,0,1\n"}).curves


def test_prepare_is_redone_when_controls_or_their_curves_change(tmp_path):
    sounds, run = tmp_path / "in", Run(tmp_path / "run")
    write(sounds, {"a.wav": noise(), "a.csv": "time,rpm,load\n0,1,1\n2,2,2\n"})

    def is_redone(**given):
        return bool(make_plan(run, make_request(["dataset"], {}, **given)).todo)

    smf.prepare(sounds, run.root, preset="smoke", pitch="off")
    stored, state = yaml.safe_load(run.config.read_text()), run.state.read_text()
    del stored["dataset"]["controls"]  # as a run from before the setting has it
    run.config.write_text(yaml.safe_dump(stored, sort_keys=False))
    run.state.write_text(state.replace('"controls": [],', ""))
    write(sounds, {"a.csv": "time,rpm,load\n0,1,1\n2,3,2\n"})
    assert not is_redone() and is_redone(controls=["rpm"])

    result = CliRunner().invoke(app, ["prepare", str(run.root), "--controls", "RPM", "--controls", "load"])
    assert result.exit_code == 0, result.output
    assert not is_redone() and not is_redone(controls="rpm,load") and is_redone(controls="")
    assert config.resolve(config.load(run.config), "quick").dataset.controls == ["rpm", "load"]
    write(sounds, {"a.csv": "time,rpm,load\n0,1,1\n2,4,2\n"})
    assert is_redone()


RPM, LOAD = Control("rpm", 1000, 4000, 2000, "rpm", True), Control("load", 0, 100, 50, "%")
GRID = [(rpm, load) for rpm in np.linspace(0, 1, 4) for load in np.linspace(0, 1, 4)]


@pytest.mark.parametrize(
    ("positions", "seconds", "sentences"),
    [
        (GRID, 5, []),
        ([[0], [0.25], [0.5], [1]], 5, ["No recording has rpm between 2000 and 4000."]),
        (
            [[0], [0.5], [1]],
            5,
            [f"No recording has rpm between {low} and {2 * low}." for low in (1000, 2000)],
        ),
        ([[0], [0.3], [0.6], [1]], [30, 0.5, 1, 30], ["Only 1.5 s of sound has rpm between 1000 and 4000."]),
        (np.linspace(0, 1, 40)[:, None], 0.25, []),
        (
            [place for place in GRID if place[0] - place[1] < 0.3],
            5,
            ["No recording is near rpm 4000 and load 0 %."],
        ),
    ],
)
def test_thin_spots(positions, seconds, sentences):
    positions = np.array(positions, float)
    controls = (RPM, LOAD)[: positions.shape[1]]
    assert thin_spots(controls, positions, np.broadcast_to(seconds, len(positions))) == sentences
