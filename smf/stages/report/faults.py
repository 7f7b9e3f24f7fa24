"""Plain warnings from a report's figures. The limits mark what is clearly wrong, not what is good."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from smf.run.stages import Stage
from smf.stages.report.advice import Adviser

_COLLAPSED_SHARE = 0.25
_SILENT_DBFS = -40
_UNEVEN_LEVEL_DB = 9
_UNLIKE_DB = 4
_NOISY_APERIODICITY = 0.1
_OUT_OF_TUNE_CENTS = 15
_WRONG_NOTE_CENTS = 50
_IDLE_CONTROL_DB = 1.5
_CLICKS_A_SECOND = 0.9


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
        is_given = any(fault.advice in each for each in (said, *warnings))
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
    for name, contrast in zip(controls, model["control_contrast_db"], strict=True):
        if name != "pitch" and contrast < _IDLE_CONTROL_DB:  # as it must, if there is only one sound
            evidence = f": its ends differ by {contrast:.1f} dB"
            yield Fault(f"the {name} control does little", evidence, adviser.other_corners(), "mesh", "good")
    if (lowest := model["level_lowest_dbfs"]) < _SILENT_DBFS:
        yield Fault("the model is nearly silent in places", f" ({lowest:.0f} dBFS)", cure, cap="poor")
    elif (spread := model["level_highest_dbfs"] - lowest) > _UNEVEN_LEVEL_DB:
        yield Fault("the model's level is uneven", f", by {spread:.0f} dB across its controls", cure)
    if (apart := model["band_difference_median_db"]) > _UNLIKE_DB:
        yield Fault("the model is noisy or unlike its mesh", f", by {apart:.1f} dB a band", cure)
    if figures["pitch"]:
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
        place = "pitch {:g}, timbre {:g}".format(*pitch["clicks_worst_at"])
        yield Fault("the model clicks", f" {clicks:.0f} times a second at {place}", adviser.another_seed())
