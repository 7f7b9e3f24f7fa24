"""The paper's section 4.3: does a classifier of the recordings hear the mesh and the model alike?"""

import warnings
from collections import Counter
from typing import Any

import numpy as np
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from smf.audio.bands import levels_of
from smf.audio.framing import NARROW
from smf.audio.pitch import hertz
from smf.audio.stft import inner_stft
from smf.stages.report.colour import Material

_FOLDS = 5
_HARMONICS = 20


def measure_agreement(material: Material) -> dict[str, Any] | None:
    """None unless the recordings fall into two groups or more."""
    groups = np.array([clip.group for clip in material.clips])
    files = np.array([clip.file for clip in material.clips])
    if len(set(groups)) < 2:
        return None
    features = _features(material.real, material.classes, material.kind.pitches)
    classifier = make_pipeline(StandardScaler(), SVC(C=10, class_weight="balanced"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # small groups are missing from some folds, which the accuracy shows
        accuracy = _held_out_accuracy(classifier, features, groups, files)
        classifier.fit(features, groups)
    mesh, model = (
        classifier.predict(_features(sounds, material.mesh_classes, material.kind.pitches))
        for sounds in (material.mesh, material.model)
    )
    doubt = _doubt(accuracy, len(set(groups)), len(set(mesh)))
    return {
        "agreement": None if doubt else np.mean(mesh == model),
        "doubt": doubt,
        "pairs": len(mesh),
        "classes": len(set(groups)),
        "held_out_accuracy": accuracy,
        "heard_in_mesh": dict(Counter(map(str, mesh)).most_common()),
        "heard_in_model": dict(Counter(map(str, model)).most_common()),
    }


def _features(sounds: np.ndarray, classes: np.ndarray, pitches: range) -> np.ndarray:
    """Band levels; or a note's pitch and its harmonics' shares of its power in dB, which leave out the
    room."""
    if not pitches:
        return levels_of(sounds)
    rows = []
    for sound, pitch in zip(sounds, pitches.start + classes, strict=True):
        spectrum, spacing = np.square(np.abs(inner_stft(sound))).mean(0), hertz(pitch) / NARROW.bin_hz
        offsets = np.abs(np.arange(NARROW.bins)[:, None] - spacing * np.arange(1, _HARMONICS + 1))
        shares = spectrum @ np.clip(spacing / 2 - offsets + 0.5, 0, 1) / (spectrum.sum() + 1e-30)
        rows.append([pitch, *10 * np.log10(shares + 10**-4.5)])
    return np.array(rows)


def _doubt(accuracy: float | None, classes: int, heard: int) -> str | None:
    """Why agreement would mean nothing, if it would."""
    if accuracy is None:
        return "there are too few recordings to test the classifier"
    if accuracy < (1 + 1 / classes) / 2:  # nearer to chance than to perfect
        return f"the classifier is right on only {accuracy:.0%} of held-out recordings"
    return "the classifier hears one class all over the mesh" if heard < 2 else None


def _held_out_accuracy(
    classifier: Any, features: np.ndarray, groups: np.ndarray, files: np.ndarray
) -> float | None:
    """Whole recordings are held out, since clips of one recording are nearly copies."""
    if len(set(files)) < 2:  # its groups are the places along a curve
        return None
    folds = list(GroupKFold(min(_FOLDS, len(set(files)))).split(features, groups, files))
    if any(len(set(groups[training])) < 2 for training, _ in folds):
        return None
    return float(np.mean(cross_val_predict(classifier, features, groups, cv=folds) == groups))
