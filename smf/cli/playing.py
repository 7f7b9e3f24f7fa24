"""The commands that use a model or a recording."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Exit, Option, Typer

import smf
from smf.errors import SmfError
from smf.support.console import say

app = Typer()

ModelPath = Annotated[Path, Argument(metavar="MODEL", help="A .smf file, a run, or a shipped model's name.")]
Output = Annotated[Path, Option("-o", "--output", metavar="OUT.wav", help="A WAV, FLAC, AIFF or Ogg file.")]
Replace = Annotated[bool, Option("--force", help="Replace the output if it exists.")]
At = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=VALUE",
        help="Set a control, such as pitch=69; or gain, life, rate, speed, dynamics or vibrato. Repeatable.",
    ),
]
Cc = Annotated[
    list[str] | None,
    Option(
        metavar="NUMBER=NAME",
        help="Assign a MIDI controller, such as 74=timbre or aftertouch=vibrato. Repeatable.",
    ),
]
Loop = Annotated[bool, Option("--loop", help="Make the end join the start.")]
Voices = Annotated[
    int,
    Option(
        help="Keys that sound at once, up to 128. 1 plays legato. Default: as suits the model.",
        show_default=False,
    ),
]
Attack = Annotated[float | None, Option(help="Seconds for a key to swell. Default: as recorded, or 0.01.")]
Release = Annotated[float | None, Option(help="Seconds for a key to fade. Default: as recorded, or 0.06.")]
Glide = Annotated[float, Option(help="Seconds from one key's pitch to the next.")]
Mpe = Annotated[bool, Option("--mpe", help="Take MIDI as MPE, even if it does not say that it is.")]
Seed = Annotated[int, Option(help="One seed gives one sound.")]
Temperature = Annotated[float, Option(help="Below 1 is purer and duller. Textures need 1.")]
Precision = Annotated[
    str, Option(metavar="int8|float32", help="Of the weights. float32 is exact and slower.")
]


@app.command()
def render(
    context: Context,
    model: ModelPath,
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="OUT.wav", help="WAV, FLAC, AIFF or Ogg. Default: MODEL.wav."),
    ] = None,
    at: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE",
            help="Set a control, such as pitch=69; or gain, life, rate, speed, dynamics or vibrato; or one "
            "hit's velocity or key. NAME=FIRST:LAST:STEP writes a file for each step. Repeatable.",
        ),
    ] = None,
    loop: Loop = False,
    lufs: Annotated[
        float | None, Option(help="The loudness of each file, such as -23. True peaks stay under -1 dB.")
    ] = None,
    count: Annotated[
        int | None, Option(help="Write so many variations: OUT_01.wav and on. Of hits, one in each.")
    ] = None,
    curve: Annotated[
        Path | None, Option(metavar="F.csv", help="A time column, and a column for each control.")
    ] = None,
    midi: Annotated[
        Path | None, Option(metavar="F.mid", help="Notes, velocity, bend, and mod wheel as the last control.")
    ] = None,
    cc: Cc = None,
    transpose: Annotated[int, Option(help="Semitones to move the MIDI notes by.")] = 0,
    mpe: Mpe = False,
    voices: Voices = 8,
    attack: Attack = None,
    release: Release = None,
    glide: Glide = 0.0,
    seconds: Annotated[
        float | None, Option(help="Default: as long as the curve or MIDI file, or else 5.")
    ] = None,
    rate: Annotated[
        int | None,
        Option(help="The sample rate. 48000 gives the whole band. Default: 16000, but see --channels."),
    ] = None,
    channels: Annotated[
        int,
        Option(
            help="2 gives stereo. --loop, --lufs, --count and steps take the model's full rate and channels."
        ),
    ] = 1,
    bits: Annotated[int | None, Option(metavar="16|24|32", help="32 is floats. Default: 24.")] = None,
    seed: Seed = 0,
    temperature: Temperature = 1.0,
    precision: Precision = "int8",
    force: Replace = False,
) -> None:
    """Play a model into a sound file."""
    output = output or Path(f"{model.expanduser().resolve().stem}.wav")
    rendered = smf.render(
        model, output, at=dict(map(_control_steps, at or [])), curve=curve, midi=midi, cc=_controllers(cc),
        transpose=transpose, voices=_voices(context, voices), attack=attack, release=release, glide=glide,
        seconds=seconds, loop=loop, lufs=lufs, count=count, rate=rate, bits=bits,
        channels=channels if _is_given(context, "channels") else None,
        mpe=mpe, seed=seed, temperature=temperature, precision=precision, force=force,
    )  # fmt: skip
    for file in rendered.files:
        say(f"Wrote {file}.")


def _list_devices(wanted: bool) -> None:
    if wanted:
        from smf.hosts.live import list_devices

        print(list_devices())
        raise Exit


@app.command()
def play(
    context: Context,
    model: ModelPath,
    at: At = None,
    list_devices: Annotated[
        bool,
        Option("--list-devices", callback=_list_devices, is_eager=True, help="Show sound and MIDI devices."),
    ] = False,
    device: Annotated[str | None, Option(metavar="NUMBER|NAME", help="Default: the system's.")] = None,
    rate: Annotated[int | None, Option(help="The sample rate. Default: the device's.")] = None,
    block: Annotated[int, Option(help="Samples. Larger is safer, and answers later.")] = 128,
    midi: Annotated[str | None, Option(metavar="NAME|off", help="A MIDI input. Default: all.")] = None,
    cc: Cc = None,
    osc_port: Annotated[int, Option(help="UDP, on 127.0.0.1. 0 takes a free one.")] = 9000,
    hold: Annotated[
        bool | None,
        Option(help="Sound a note, or repeat hits, until the first key. Default: if there is no MIDI."),
    ] = None,
    voices: Voices = 8,
    attack: Attack = None,
    release: Release = None,
    glide: Glide = 0.0,
    bend: Annotated[float, Option(help="Semitones at the wheel's end.")] = 2.0,
    mpe: Mpe = False,
    seconds: Annotated[float | None, Option(help="Default: until Ctrl-C.")] = None,
    seed: Seed = 0,
    temperature: Temperature = 1.0,
    precision: Precision = "int8",
) -> None:
    """Play live, from MIDI or OSC."""
    smf.play(
        model, at=_control_values(at), cc=_controllers(cc), device=device, rate=rate, block=block,
        midi=midi, osc_port=osc_port, hold=hold, voices=_voices(context, voices), attack=attack,
        release=release, glide=glide, bend=bend, mpe=mpe, seconds=seconds, seed=seed, temperature=temperature,
        precision=precision,
    )  # fmt: skip


def _is_given(context: Context, option: str) -> bool:
    return getattr(context.get_parameter_source(option), "name", "") != "DEFAULT"


def _voices(context: Context, voices: int) -> int:
    from smf.engine.player import Keys

    return voices if _is_given(context, "voices") else Keys.voices


def _controllers(texts: list[str] | None) -> dict[Any, str]:
    return dict(map(_controller, texts or []))


def _control_values(texts: list[str] | None) -> dict[str, float]:
    return dict(map(_control_value, texts or []))


def _controller(text: str) -> tuple[int | str, str]:
    number, _, name = (part.strip() for part in text.partition("="))
    if not name or not (number.isdecimal() or number.lower() == "aftertouch"):
        raise SmfError(f"--cc takes NUMBER=NAME, such as 74=timbre or aftertouch=vibrato, not '{text}'.")
    return int(number) if number.isdecimal() else "aftertouch", name.lower()


def _control_value(text: str) -> tuple[str, float]:
    from smf.support.text import parse_number

    name, _, value = (part.strip() for part in text.partition("="))
    try:
        return name.lower(), parse_number(value, note_names=name.lower() == "pitch")
    except ValueError:
        raise SmfError(f"--at takes NAME=VALUE, such as pitch=69 or timbre=0.5, not '{text}'.") from None


def _control_steps(text: str) -> tuple[str, float | list[float]]:
    from smf.hosts.variations import steps
    from smf.support.text import parse_number

    if ":" not in text:
        return _control_value(text)
    name, _, span = (part.strip().lower() for part in text.partition("="))
    try:
        first, last, step = span.split(":")
        ends = [parse_number(end, note_names=name == "pitch") for end in (first, last)]
        return name, steps(ends[0], ends[1], parse_number(step))
    except ValueError:
        raise SmfError(f"Steps are NAME=FIRST:LAST:STEP, such as rpm=1000:4000:500, not '{text}'.") from None


@app.command()
def texture(
    source: Annotated[Path, Argument(metavar="IN", help="A recording.")],
    output: Output,
    method: Annotated[
        str | None, Option(metavar="gram|ri", help="gram (default) keeps a beat; ri, impacts.")
    ] = None,
    preset: Annotated[
        str, Option(metavar="quick|paper|lamadrid", help="Sizes and options together.")
    ] = "quick",
    seconds: Annotated[float | None, Option(help="Default: as long as the recording, up to 10.")] = None,
    seed: Annotated[int, Option(help="Each seed gives another take.")] = 0,
    loop: Loop = False,
    rate: Annotated[
        str | None, Option(metavar="HZ|input", help="The rate to work at. Default 16000.")
    ] = None,
    plot: Annotated[bool, Option("--plot", help="Also write OUT.png, with both spectrograms.")] = False,
    iterations: int | None = None,
    filters: Annotated[int | None, Option(help="In each random network.")] = None,
    optimizer: Annotated[str | None, Option(metavar="lbfgs|adam")] = None,
    plateau: Annotated[float | None, Option(help="Stop when 100 iterations gain less than this.")] = None,
    shaping: Annotated[bool | None, Option(help="Set colour and swells apart from the method.")] = None,
    gram_weight: Annotated[float | None, Option(help="gram: default 1.")] = None,
    autocorrelation_weight: Annotated[str | None, Option(metavar="auto|N", help="gram: the beat.")] = None,
    diversity_weight: Annotated[float | None, Option(help="gram: against copying.")] = None,
    griffin_lim: Annotated[int | None, Option(help="gram: iterations after PGHI.")] = None,
    shapes: Annotated[str | None, Option(metavar="paper|square", help="ri: of the filters.")] = None,
    accelerator: Annotated[str, Option(help="auto, cpu or gpu.")] = "auto",
    force: Replace = False,
) -> None:
    """Synthesise a new take of a recording."""
    length = smf.make_texture(
        source, output, method=method, preset=preset, seconds=seconds, seed=seed, loop=loop, rate=rate,
        plot=plot, iterations=iterations, filters=filters, optimizer=optimizer, plateau=plateau,
        shaping=shaping, gram_weight=gram_weight, autocorrelation_weight=autocorrelation_weight,
        diversity_weight=diversity_weight, griffin_lim=griffin_lim, shapes=shapes, accelerator=accelerator,
        force=force,
    )  # fmt: skip
    say(f"Wrote {output} ({length:.1f} s).")


@app.command()
def info(
    path: Annotated[Path, Argument(metavar="RUN|MODEL")],
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show the stages done, the controls, sizes and versions."""
    from smf.pipeline.summary import as_text

    facts = smf.info(path)
    print(json.dumps(facts, indent=1) if as_json else as_text(facts))
