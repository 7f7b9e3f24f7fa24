"""The classifier of the paper's figure 4: a support vector machine on a note's harmonics."""

from collections.abc import Callable

import numpy as np
from paper_measures import RATE, pitch_of
from paper_runs import Recordings
from scipy.signal import welch
from sklearn.model_selection import StratifiedGroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from smf.audio.pitch import hertz
from smf.audio.reading import read

# By the ends of instruments' names: the brass, and the reeds.
TEACHERS = {
    "all brass and reeds": (("trumpet", "trombone", "horn"), ("clarinet", "saxophone", "oboe")),
    "trumpets and clarinets": (("trumpet",), ("clarinet",)),
}
ENVELOPE_HZ = np.linspace(400, 7000, 20)


def features(audio: np.ndarray, pitch: float) -> np.ndarray:
    """Only harmonics down to 50 dB under the whole count, so that noise between them decides little."""
    heard = pitch_of(audio)
    fundamental = hertz(heard if abs(heard - pitch) < 1 else pitch)
    frequencies, power = welch(audio, RATE, nperseg=1024)
    numbers = np.arange(1, 41)
    harmonics = (np.abs(frequencies / fundamental - numbers[:, None]) < 0.25) @ power
    levels = 10 * np.log10(harmonics / harmonics.sum() + 1e-5)
    jagged = np.abs(np.diff(levels[:9], 2))
    envelope = np.interp(ENVELOPE_HZ, fundamental * numbers, levels)
    return np.r_[pitch, levels[:6], envelope, np.diff(levels[:6]), jagged[:3].mean(), jagged.mean()]


def train_classifier(
    recordings: Recordings, brass: tuple[str, ...], reeds: tuple[str, ...]
) -> tuple[Callable[[np.ndarray, float], float], str]:
    """A score that is above 0 for brass, and how often it is right on recordings that it has not heard."""
    rows, is_brass, sources = [], [], []
    for number, row in enumerate(
        each for each in recordings.rows if each["instrument"].endswith(brass + reeds)
    ):
        audio = read(recordings.folder / row["file"]).excerpts[0]
        for share in 0.35, 0.5, 0.65:
            clip = audio[max(0, round(share * len(audio)) - RATE // 4) :][: RATE // 2]
            rows.append(features(clip, float(row["midi_pitch"])))
            is_brass.append(row["instrument"].endswith(brass))
            sources.append(number)
    table, truth = np.array(rows), np.array(is_brass)
    machine = make_pipeline(StandardScaler(), SVC(C=10, gamma=2.5 / table.shape[1], class_weight="balanced"))
    folds = StratifiedGroupKFold(10, shuffle=True, random_state=7)
    right = cross_val_predict(machine, table, truth, groups=sources, cv=folds) == truth
    machine.fit(table, truth)
    return (
        lambda audio, pitch: float(machine.decision_function(features(audio, pitch)[None])[0]),
        f"{right.mean():.1%} of clips from {len(set(sources))} recordings: "
        f"{right[truth].mean():.1%} of brass, and {right[~truth].mean():.1%} of reeds",
    )
