"""The Pd export, built by its Makefile and run by Pure Data."""

import re
import shutil
import subprocess
from pathlib import Path

import levelled
import numpy as np
import pytest
import soundfile
from helpers import band_distance, command, fundamental, needs, note_level
from pattern_hearing import cycle_of, drums_in, strike_times
from pattern_models import kit, machine
from recordings import colour, width

import smf
from smf.hosts.export import pd as pd_export

RATE = 48_000
# As on Windows, where Pd has a C library of its own: its descriptors mean nothing to the external's.
FOREIGN_DESCRIPTORS = """
#define canvas_open(...) (canvas_open(__VA_ARGS__) ^ 4096)
#define open_via_path(...) (open_via_path(__VA_ARGS__) ^ 4096)
#define sys_close(descriptor) sys_close((descriptor) ^ 4096)
#pragma GCC poison sys_fopen
"""
COMPILER = """#!/bin/sh
for word; do
    shift
    case $word in engine/*.c) set -- "$@" "$COMPILED/${word%c}o" ;; *) set -- "$@" "$word" ;; esac
done
exec cc "$@"
"""
with_pd = needs("cc", "make", "pd")


@pytest.fixture(scope="module")
def folder(shared, compiled_engine):
    """Pd's header and the export both have spaces in their paths."""

    def fill(base):
        header = next(Path(shutil.which("pd")).parents[1].glob("include/**/m_pd.h"), None)
        if not header:
            pytest.skip("needs m_pd.h")
        (base / "Program Files" / "src").mkdir(parents=True)
        (base / "Program Files" / "src" / "m_pd.h").write_text(
            f'#pragma once\n#include "{header}"\n{FOREIGN_DESCRIPTORS}'
        )
        (base / "cc.sh").write_text(COMPILER)
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("CC", f"sh '{base / 'cc.sh'}'")
            patch.setenv("COMPILED", str(compiled_engine))
            patch.setenv("PDDIR", str(base / "Program Files"))
            patch.setenv("CFLAGS", "-O1 -Wall -Werror")
            smf.export_model("trumpinet", base / "pd folder", format="pd")

    return shared("pd", fill) / "pd folder"


def run(folder, tmp_path, lines, player, script):
    """Adds a recorder to a patch whose box `player` is an smf~, and sends that the timed messages."""
    first = sum(not line.startswith("connect") for line in lines)
    boxes = ["obj 0 0 loadbang", "obj 0 0 tabwrite~ left", "obj 0 0 tabwrite~ right", "obj 0 0 soundfiler"]
    wires = [(player, 0, first + 1), (player, 1, first + 2), (first, 0, first + 1), (first, 0, first + 2)]
    save = f"write -bytes 4 -rate {RATE} {tmp_path / 'heard.wav'} left right \\; pd quit"
    for time, text in (script | {0: script.get(0, "") + " \\; pd dsp 1"}).items():
        at = first + len(boxes)
        boxes += [f"obj 0 0 delay {time}", f"msg 0 0 {text or save}".replace(",", " \\,")]
        wires += [(first, 0, at), (at, 0, at + 1), (at + 1, 0, player if text else first + 3)]
    boxes += [f"obj 0 0 table {side} {max(script) * RATE // 1000}" for side in ("left", "right")]
    lines = [*lines, *boxes, *("connect {} {} {} 0".format(*wire) for wire in wires)]
    (tmp_path / "a.pd").write_text("#N canvas 0 0 400 400 12;\n" + "".join(f"#X {line};\n" for line in lines))
    pd = ["pd", "-nogui", "-batch", "-noaudio", "-nomidi", "-noprefs", "-r", str(RATE), "-path", folder]
    done = subprocess.run([*pd, tmp_path / "a.pd"], capture_output=True, text=True, timeout=60, check=True)
    return soundfile.read(tmp_path / "heard.wav")[0], done.stderr


@pytest.fixture
def play(folder, tmp_path):
    def heard(script, name="", *lines):
        """The script's last time has no message, and ends it."""
        if name:
            (tmp_path / "é.smf").write_bytes(smf.load(name).file_bytes)
        audio, said = run(folder, tmp_path, [f"obj 0 0 smf~ {'é.smf' * bool(name)}", *lines], 0, script)
        assert not re.search("error|couldn't|failed", said), said
        return audio

    return heard


def part(audio, start, end):
    return audio[start * RATE // 1000 : end * RATE // 1000, 0]


@with_pd
def test_it_is_built_against_a_header_with_a_space_in_its_path(folder):
    assert (folder / "smf~.pd_linux").exists() or (folder / "smf~.pd_darwin").exists()
    plan = subprocess.check_output(["make", "-Bn", f"PDDIR={folder.parent / 'Program Files'}"], cwd=folder)
    assert f'-I"{folder.parent}/Program Files/src"' in plan.decode()


@with_pd
def test_the_inlets_play_a_tone(play):
    audio = play({0: "66", 1000: "73.5", 2000: ""}, "", "obj 0 0 sig~ 0.9", "connect 1 0 0 1")
    for start, pitch in (50, 66), (1050, 73.5):
        heard, expected = part(audio, start, start + 950), smf.load("trumpinet").voice()
        assert fundamental(heard, RATE) == pytest.approx(pitch, abs=0.02)
        assert band_distance(heard, expected.render(24000, pitch=pitch, timbre=0.9), RATE) < 0.3


@with_pd
def test_a_texture_is_in_stereo_over_the_whole_band(play):
    audio = play({0: "life 0, 1", 4000: ""}, "outdoors", "obj 0 0 sig~ 0", "connect 1 0 0 1")
    expected = smf.load("outdoors").voice(rate=RATE, channels=2).render(4 * RATE, x=1, y=0, life=0)
    assert np.abs(colour(audio[:, 1]) - colour(expected[:, 1])).mean() < 1
    assert width(audio) == pytest.approx(width(expected), abs=0.08) and width(audio) > 0.2


@with_pd
def test_hits_repeat_at_a_rate_until_keys_strike_them(play):
    script = {
        0: "life 0, rate 4",
        700: "note 38 100, note 38 0, midi 153 36 100",
        1300: "note 0 100",
        1600: "",
    }
    audio = play(
        script, smf.Model(kit()), "obj 0 0 sig~ 0", "obj 0 0 sig~ 1", "connect 1 0 0 0", "connect 2 0 0 1"
    )
    assert strike_times(audio[:, 0], RATE, 1600) == pytest.approx([0, 0.25, 0.5, 1.3], abs=0.005)
    assert drums_in(part(audio, 700, 1200), RATE) == {"kick", "snare"}


@with_pd
def test_a_machine_takes_a_speed(play):
    audio = play({0: "speed 0.5", 1000: ""}, smf.Model(machine()))
    assert cycle_of(audio[:, 0], RATE) == pytest.approx(6.25, abs=0.1)


@with_pd
def test_notes_and_midi_take_over_from_the_tone(play):
    script = {
        0: "life 0, release 0.02, 70",
        300: "note 60.5 100, note 67 100 1",
        600: "note 60.5 0, midi 176 64 127, midi 144, midi 62, midi 248, midi 100, midi 62 0, note 67 0",
        900: "midi 176 64 0, mpe 1, midi 145 60 100 209 0 225 85 66",
        1200: "midi 255",
        1500: "hold 1",
        1800: "",
    }
    audio, keys = play(script, "sax"), (60.5, 62, 67, 70)
    sounds = [part(audio, start + 100, start + 300) for start in range(0, 1800, 300)]
    heard = [[key for key in keys if note_level(sound, key, RATE) > -50] for sound in sounds]
    assert heard == [[70], [60.5, 67], [62, 67], [62], [], [70]]


@with_pd
def test_the_help_patch_starts_in_tune_and_bad_messages_are_named(folder, tmp_path):
    lines = re.findall(r"^#X (.*);$", (folder / "smf~-help.pd").read_text(), re.MULTILINE)
    player = next(number for number, line in enumerate(lines) if "smf~ model.smf" in line)
    audio, said = run(folder, tmp_path, lines, player, {0: "note 60, midi a", 500: ""})
    assert fundamental(part(audio, 20, 500), RATE) == pytest.approx(70, abs=0.005)
    assert sum(line.startswith("floatatom") for line in lines) >= 3
    assert len(re.findall("error|couldn't|failed", said)) == 2 and "note takes a pitch" in said


@with_pd
def test_the_help_patch_of_a_kit_has_a_message_for_each_sound(folder, tmp_path):
    files = pd_export.files(smf.Model(kit()))
    (tmp_path / "model.smf").write_bytes(files["model.smf"])
    lines = re.findall(r"^#X (.*);$", files["smf~-help.pd"].decode(), re.MULTILINE)
    player = next(number for number, line in enumerate(lines) if "smf~ model.smf" in line)
    name = next(number for number, line in enumerate(lines) if line.endswith(" snare"))
    bang = sum(not line.startswith("connect") for line in lines)
    lines += ["obj 0 0 loadbang", f"connect {bang} 0 {name + 1} 0"]
    audio, said = run(folder, tmp_path, lines, player, {0: "life 1", 600: ""})
    assert drums_in(audio[:, 0], RATE) == {"snare"} and not re.search("error|couldn't|failed", said)


@with_pd
@levelled.one_and_three
def test_the_help_patch_has_a_slider_for_each_control(folder, tmp_path, count):
    files = pd_export.files(levelled.model(count))
    (tmp_path / "model.smf").write_bytes(files["model.smf"])
    lines = re.findall(r"^#X (.*);$", files["smf~-help.pd"].decode(), re.MULTILINE)
    player = next(number for number, line in enumerate(lines) if "smf~ model.smf" in line)
    starts = [number for number, line in enumerate(lines) if re.match(r"msg \d+ 140 ", line)]
    for start, value in zip(starts, [*levelled.place(count).values(), 1], strict=True):
        lines[start] = f"msg 0 0 {value}"
    audio, said = run(folder, tmp_path, lines, player, {0: "life 1", 1000: ""})
    assert part(audio, 50, 1000).std() == levelled.level(count, RATE) and "error" not in said
    assert any("hsl 128 18 500 8000 1 " in line for line in lines)


def test_without_a_compiler_the_folder_says_what_to_do_and_has_the_credits(tmp_path):
    done = command("export", "piano", "--format", "pd", "-o", tmp_path / "pd", env={"PATH": ""})
    assert done.returncode == 0 and "run make in" in done.stderr
    assert (tmp_path / "pd" / "smf~-help.pd").is_file()
    assert smf.load("piano").credits.strip() in (tmp_path / "pd" / "CREDITS.txt").read_text(encoding="utf-8")
