"""`smf render`: plays a model into sound files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from smf.audio.writing import Encoding, check_channels, check_length, check_rate
from smf.engine.controls import check
from smf.engine.curves import Curve
from smf.engine.model import Model
from smf.engine.player import MOST_VOICES, Keys, UnaskedCount
from smf.errors import SmfError
from smf.hosts.curve_files import read_curves
from smf.hosts.export.origin import find_origin
from smf.hosts.hits import check_not_pace, has_hits
from smf.hosts.mastering import Sound, Written, check_lufs, write_as_played, write_at_loudness
from smf.hosts.midi import read_midi
from smf.hosts.playback import Playback, Rendition
from smf.hosts.variations import Variation, list_variations
from smf.run.models import load
from smf.support.console import say, track
from smf.support.files import check_free
from smf.version import __version__

_MONO = UnaskedCount(1)


class Rendered(float):
    """The seconds of the longest file. Each of `files` has a `path`, `seconds`, `lufs` and `peak_db`."""

    files: tuple[Written, ...]


def render(
    model: Model | str | Path,
    output: str | Path,
    *,
    at: Mapping[str, float | Sequence[float]] | None = None,
    curve: str | Path | None = None,
    midi: str | Path | None = None,
    cc: Mapping[Any, str] | None = None,
    transpose: int = 0,
    mpe: bool = False,
    voices: int = Keys.voices,
    attack: float | None = Keys.attack,
    release: float | None = Keys.release,
    glide: float = Keys.glide,
    seconds: float | None = None,
    loop: bool = False,
    lufs: float | None = None,
    count: int | None = None,
    rate: int | None = None,
    channels: int | None = _MONO,
    bits: int | None = None,
    seed: int = 0,
    temperature: float = 1.0,
    precision: str | None = None,
    force: bool = False,
) -> Rendered:
    """Writes a WAV, FLAC, AIFF or Ogg file, and returns its length in seconds, whose `files` says more.

    `at` sets controls, `midi` plays over that, and `curve` overrides both. Gains multiply.
    Unless they pass 1, a peak that would clip is turned down. `mpe` takes the MIDI file as MPE, and `cc`
    assigns its controllers, as in {74: "timbre", "aftertouch": "vibrato"}. Hits strike by themselves at
    the `rate` in `at` or `curve`; with `midi`, only if one is given.

    `loop` makes the end join the start, and `lufs` sets the loudness. `count` gives so many files, each with
    the next seed, and a list in `at` gives one for each value. Those of hits hold one each, unless they are
    given a length or a rate. With any of these the rate and channels default to the model's full ones.
    """
    source, model, output = model, load(model, precision), Path(output).expanduser()
    variations = list_variations(output, at or {}, count, seed)
    is_batch = variations[0].path != output
    is_asset = is_batch or loop or lufs is not None
    check_not_pace(model, rate)
    narrowed = rate is None and not is_asset and model.full_rate > model.sample_rate
    if rate is None:
        rate = model.full_rate if is_asset else model.sample_rate
    if channels is None or channels is _MONO:
        channels = model.channels if is_asset else 1
    check_rate(rate)
    check_channels(channels)
    check_lufs(lufs)
    if loop and curve:
        raise SmfError("A loop cannot follow a curve. Hold its controls with --at, or leave out --loop.")
    if cc and not midi:
        raise SmfError("--cc assigns the controllers of a MIDI file. Give one with --midi.")
    form = Encoding(output, rate, channels, bits, loops=loop)
    curves = _checked_curves(Path(curve), model) if curve else {}
    path, hits = Path(midi) if midi else None, model if has_hits(model) else None
    score = read_midi(path, model.controls[0], transpose, mpe, hits) if path else None
    is_free = model._has_notes and isinstance(voices, UnaskedCount)  # a file has no deadline
    keys = Keys(MOST_VOICES if is_free else voices, attack, release, glide)
    playback = Playback(model, rate, channels, temperature, keys, mpe, cc or {}, curves, path, score)
    renditions = [Rendition(playback, variation.values, variation.seed) for variation in variations]
    goes_on = loop or midi or curve or seconds is not None or renditions[0].repeats
    if goes_on and (strike := " and ".join(renditions[0].strike)):
        raise SmfError(f"One hit takes {strike}. Leave out any --loop, --seconds, --midi, --curve or rate.")
    is_one_hit = hits and not goes_on and (is_batch or renditions[0].strike)
    for variation in variations:
        check_free(variation.path, force)
    origin = find_origin(model, source)

    def write(variation: Variation, rendition: Rendition) -> Written:
        sound: Sound
        if loop or is_one_hit:
            sound = rendition.loop(seconds) if loop else rendition.hit()
        else:
            length, sound = rendition.stream(seconds)
            check_length(length, rate, channels)
        own = _described(form, model, model.title or origin.name, origin.credits, variation)
        if lufs is not None:
            return write_at_loudness(variation.path, sound, own, lufs)
        is_boosted = rendition.gain * (curves["gain"].values.max() if "gain" in curves else 1) > 1
        return write_as_played(variation.path, sound, own, rendition.gain, is_boosted)

    jobs = zip(variations, renditions, strict=True)
    files = tuple(write(*job) for job in track(jobs, "Files", len(variations), quiet=not is_batch))
    if narrowed:
        stereo = " --channels 2" * (model.channels > channels)
        whole = f"--rate {model.full_rate}{stereo}"
        say(f"This is at {rate} Hz, so it ends at {rate // 2000} kHz. For the whole band, add {whole}")
    rendered = Rendered(max(file.seconds for file in files))
    rendered.files = files
    return rendered


def _described(form: Encoding, model: Model, title: str, credits: str, variation: Variation) -> Encoding:
    values = {control.name: control.default for control in model.controls} | variation.values
    settings = " ".join(f"{name}={value:.7g}" for name, value in values.items())
    tags = {
        "title": title,
        "comment": f"seed={variation.seed} {settings}",
        "copyright": credits,
        "software": f"Sound Model Factory {__version__}",
    }
    return replace(form, tags=tags, note=round(np.clip(values.get("pitch", form.note), 0, 127)))


def _checked_curves(path: Path, model: Model) -> dict[str, Curve]:
    curves = read_curves(path)
    try:
        for name, curve in curves.items():
            check(model._settable(), name, curve.values)
    except SmfError as error:
        raise SmfError(f"{path}: {error}") from None
    return curves
