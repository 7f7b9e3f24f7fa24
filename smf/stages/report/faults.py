"""What is clearly wrong with a model, and what to do about it. The limits do not mark what is good.

Where a command can help, the advice ends in a colon and the whole command.
"""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from smf.run.folder import Run
from smf.run.settings import Config, GanSettings
from smf.run.shortfalls import cure, has_collapsed, rebuild
from smf.run.stages import Stage
from smf.sounds.kind import Kind

_LEAST_STEPS = 2000  # that are worth asking for
_COLLAPSED_SHARE = 0.25
_SILENT_DBFS, _PAUSES_DB = -40, 20
_UNEVEN_LEVEL_DB = 9
_UNLIKE_DB = 4
_NOISY_APERIODICITY = 0.1
_OUT_OF_TUNE_CENTS = 15
_WRONG_NOTE_CENTS = 50
_IDLE_CONTROL_DB = 1.5
_CLICKS_A_SECOND = 0.9


class Adviser:
    def __init__(self, run: Run, config: Config, kind: Kind) -> None:
        self._run, self._config, self._kind, self._rebuild = run, config, kind, partial(rebuild, run)
        # For a trial, other advice on its training is beside the point.
        self.real_build = ""
        if config.preset == "smoke":
            self.real_build = f"For a real build: {self._rebuild(Stage.GAN, '--preset', 'quick')}"

    def more_training(self, stage: Stage) -> str:
        steps = self._run.records()[stage].results["steps"]
        more = self._rebuild(stage, "--set", f"{stage}.steps={max(2 * steps, _LEAST_STEPS)}")
        return self._first_things(stage) or f"It took {steps:,} steps. For more: {more}"

    def another_seed(self) -> str:
        again = self._rebuild(Stage.RNN, "--set", f"rnn.seed={(self._config.rnn.seed + 1) % 2**32}")
        return self._first_things(Stage.RNN) or f"Train it again from another seed: {again}"

    def other_corners(self) -> str:
        if self._kind.places:
            return (
                self.real_build or "Record more places, or longer ones, and check that the labels are right."
            )
        return self.real_build or f"Choose other corners, in the Explore view: smf audition {self._run}"

    def recorded_corners(self, files: list[str]) -> str:
        options = ["--corners", *files] if len(files) == 4 else ["--set", f"mesh.corners={json.dumps(files)}"]
        command = self._rebuild(Stage.MESH, *options)
        return self.real_build or f"Put recordings at its corners: {command}"

    def for_wrong_notes(self) -> tuple[str, str]:
        """The advice for notes that are noisy or out of tune, and the stage to blame. With a contour the
        engine keeps the pitch and adds the noise, so the fault is in what was taken for a note."""
        if self._config.dataset.contour and not has_collapsed(self._run, Stage.RNN):
            return f"Check the pitches in the manifest. {self._as_textures()}", "recordings"
        return self.more_training(Stage.RNN), "gru"

    def for_recordings(self) -> str:
        """For what is lost before any network has heard them."""
        if not self._config.dataset.contour:
            command = self._rebuild(Stage.DATASET, *self._contour_options())
            return (
                "A run with no contour, as in the paper's recipe, keeps only a steady sound below 8 kHz. "
                f"To keep the rest: {command}"
            )
        suited = self._kind.clock.comparison.suited
        return f"{suited} {self._as_textures()}" if self._kind.pitches else suited

    def for_character(self) -> str:
        """For a beat, tones or an attack that the analysis has lost."""
        if self._config.dataset.cycles or not self._config.dataset.contour:
            return self.for_recordings()
        return f"To keep cycles and tones: {self._rebuild(Stage.DATASET, '--set', 'dataset.cycles=true')}"

    def _first_things(self, stage: Stage) -> str:
        return cure(self._run, stage) or self.real_build

    def _as_textures(self) -> str:
        command = self._rebuild(Stage.DATASET, "--pitch", "off")
        return f"If the recordings are of engines or drums, take them as textures or hits: {command}"

    def _contour_options(self) -> list[str]:
        """Only a band GAN with an encoder learns contours, and the paper's other settings do not suit one."""
        gan, options = self._config.gan, ["--set", "dataset.contour=true"]
        if self.real_build or self._config.preset.startswith("paper"):
            return ["--preset", "quick", *options]
        if gan.kind != "band":
            options += ["--set", "gan.kind=band"]
        if not gan.reconstruction:
            options += ["--set", f"gan.reconstruction={GanSettings().reconstruction:g}"]
        return options


@dataclass(frozen=True)
class Fault:
    what: str  # a clause, which can be a verdict's reason
    evidence: str  # the rest of its sentence
    advice: str
    stage: str = "gru"  # as the verdict names them
    cap: str = "fair"  # the best verdict that it leaves


def as_warnings(faults: Iterable[Fault], said: str) -> list[str]:
    """Advice is given once, and not at all if it has been `said`."""
    warnings: list[str] = []
    for fault in faults:
        text = f"{fault.what[0].upper()}{fault.what[1:]}{fault.evidence}."
        is_given = any(fault.advice in earlier for earlier in (said, *warnings))
        warnings.append(text if is_given else f"{text} {fault.advice}")
    return warnings


def find_faults(figures: dict[str, Any], controls: list[str], adviser: Adviser) -> Iterator[Fault]:
    """In the order of the stages that cause them."""
    gan, model, cure = figures["gan"], figures["model"], adviser.more_training(Stage.RNN)
    if gan["variety_db"] < _COLLAPSED_SHARE * gan["real_variety_db"]:
        yield Fault(
            "the GAN has collapsed",
            f": its sounds vary by {gan['variety_db']:.1f} dB, "
            f"and the recordings by {gan['real_variety_db']:.1f} dB",
            adviser.more_training(Stage.GAN),
            "gan",
        )
    # A named control may change only the rate of events or the level, which then follows the recordings.
    is_named = "labelled" in figures["dataset"]
    for name, contrast in zip(controls, model["control_contrast_db"], strict=True):
        if (
            name != "pitch" and contrast < _IDLE_CONTROL_DB and not is_named
        ):  # as it must, with only one sound
            evidence = f": its ends differ by {contrast:.1f} dB"
            yield Fault(f"the {name} control does little", evidence, adviser.other_corners(), "mesh", "good")
    is_hits = "hits" in figures["dataset"]  # which are mostly silence
    lowest = model["level_highest_dbfs" if is_named or is_hits else "level_lowest_dbfs"]
    if lowest < _SILENT_DBFS - _PAUSES_DB * is_hits:
        yield Fault("the model is nearly silent in places", f" ({lowest:.0f} dBFS)", cure, cap="poor")
    elif (spread := model["level_highest_dbfs"] - lowest) > _UNEVEN_LEVEL_DB:
        yield Fault("the model's level is uneven", f", by {spread:.0f} dB across its controls", cure)
    if (apart := model["band_difference_median_db"]) > _UNLIKE_DB:
        yield Fault("the model is noisy or unlike its mesh", f", by {apart:.1f} dB a band", cure)
    # The engine keeps partials in tune, and a bell's would mislead the tracker.
    if figures["pitch"] and not figures["dataset"].get("partials"):
        yield from _of_notes(figures["pitch"], adviser)


def collapse(adviser: Adviser) -> Fault:
    """Of the GRU, which its training finds and warns of."""
    return Fault("its training ended in a collapse", "", adviser.more_training(Stage.RNN), cap="poor")


def _of_notes(pitch: dict[str, Any], adviser: Adviser) -> Iterator[Fault]:
    cure, stage = adviser.for_wrong_notes()
    if (aperiodicity := pitch["aperiodicity_median"]) > _NOISY_APERIODICITY:
        yield Fault("the model's notes are noisy", f" (aperiodicity {aperiodicity:.2f})", cure, stage)
    median, worst = pitch["error_median_cents"], pitch["error_worst_cents"]
    if median > _OUT_OF_TUNE_CENTS or worst > _WRONG_NOTE_CENTS:
        evidence = f", by {median:.0f} cents at the median and {worst:.0f} at worst"
        cap = "poor" if median > _WRONG_NOTE_CENTS else "fair"
        yield Fault("the model is out of tune", evidence, cure, stage, cap)
    if (clicks := pitch["clicks_worst_per_second"]) > _CLICKS_A_SECOND:
        place = ", timbre ".join(f"{value:g}" for value in pitch["clicks_worst_at"])
        yield Fault(
            "the model clicks", f" {clicks:.0f} times a second at pitch {place}", adviser.another_seed()
        )
