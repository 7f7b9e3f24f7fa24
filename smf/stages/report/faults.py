"""Plain warnings from a report's figures. The limits mark what is clearly wrong, not what is good."""

from typing import Any

from smf.run.shortfalls import COLLAPSE_CURE

_COLLAPSED_SHARE = 0.25
_SILENT_DBFS = -40
_UNEVEN_LEVEL_DB = 9
_UNLIKE_DB = 4
_NOISY_APERIODICITY = 0.1
_OUT_OF_TUNE_CENTS = 15, 50  # at the median, and at worst
_IDLE_CONTROL_DB = 1.5
_CLICKS_A_SECOND = 0.9


def find_warnings(figures: dict[str, Any], controls: list[str], collapsed: bool = False) -> list[str]:
    gan, model, pitch = figures["gan"], figures["model"], figures["pitch"]
    cure, found = COLLAPSE_CURE if collapsed else "Train it for longer (rnn.steps).", []
    if gan["variety_db"] < _COLLAPSED_SHARE * gan["real_variety_db"]:
        found.append(
            f"The GAN has collapsed: its sounds vary by {gan['variety_db']:.1f} dB, and the recordings by "
            f"{gan['real_variety_db']:.1f} dB. Train it for longer (gan.steps), or with another --seed."
        )
    if model["level_lowest_dbfs"] < _SILENT_DBFS:
        found.append(f"The model is nearly silent in places ({model['level_lowest_dbfs']:.0f} dBFS). {cure}")
    elif (spread := model["level_highest_dbfs"] - model["level_lowest_dbfs"]) > _UNEVEN_LEVEL_DB:
        found.append(f"The model's level changes by {spread:.0f} dB across its controls. {cure}")
    if model["band_difference_median_db"] > _UNLIKE_DB:
        found.append(
            f"The model is noisy or unlike its mesh, "
            f"by {model['band_difference_median_db']:.1f} dB a band. {cure}"
        )
    if pitch and pitch["aperiodicity_median"] > _NOISY_APERIODICITY:
        found.append(f"The model's notes are noisy (aperiodicity {pitch['aperiodicity_median']:.2f}). {cure}")
    if pitch and (
        pitch["error_median_cents"] > _OUT_OF_TUNE_CENTS[0]
        or pitch["error_worst_cents"] > _OUT_OF_TUNE_CENTS[1]
    ):
        found.append(
            f"The model is out of tune, by {pitch['error_median_cents']:.0f} cents at the median and "
            f"{pitch['error_worst_cents']:.0f} at worst. {cure}"
        )
    if pitch and pitch["clicks_worst_per_second"] > _CLICKS_A_SECOND:
        found.append(
            f"The model clicks {pitch['clicks_worst_per_second']:.0f} times a second at pitch "
            "{:g}, timbre {:g}. Train it again with another --seed.".format(*pitch["clicks_worst_at"])
        )
    for name, contrast in zip(controls, model["control_contrast_db"], strict=True):
        if name != "pitch" and contrast < _IDLE_CONTROL_DB:
            found.append(
                f"The {name} control does little: its ends differ by {contrast:.1f} dB. "
                "Choose corners that differ more."
            )
    return found
