"""One Kohonen map of the candidates and the user's recordings together."""

from pathlib import PurePosixPath
from typing import Any

import numpy as np

from smf.audio.bands import brightness
from smf.run.folder import Run
from smf.sounds.clips import spread
from smf.stages.explore.candidates import Candidates
from smf.stages.explore.kohonen import lay_out
from smf.stages.prepare.dataset import Dataset

_MOST_RECORDINGS = 600


def lay_out_sounds(run: Run) -> list[dict[str, Any]]:
    """A sound's `id` is what `--corners` takes for it. Before `explore` there are only recordings."""
    dataset = Dataset(run)
    rows = dataset.rows_by_file()
    sounds: list[dict[str, Any]] = []
    levels = []
    for name in spread(list(rows), _MOST_RECORDINGS):
        (row,) = spread([row for row in rows[name] if not dataset.clips[row].transposed] or rows[name], 1)
        sounds.append(
            {"id": name, "url": f"sound/clip/{row}", "pitch": dataset.clips[row].pitch, "recorded": True}
        )
        levels.append(dataset.levels(row))
    if run.candidates.is_file():
        candidates = Candidates.load(run.candidates)
        levels += list(candidates.levels)
        sounds += [
            {
                "id": str(number),
                "url": f"sound/candidate/{number}",
                "pitch": dataset.kind.pitches[pitch_class] if dataset.kind.pitches else None,
                "nearest": dataset.clips[nearest].file,
            }
            for number, (pitch_class, nearest) in enumerate(
                zip(candidates.classes, candidates.nearest, strict=True)
            )
        ]
    features = np.array(levels)
    return [
        sound | {"row": row, "column": column, "brightness": round(shade, 3)}
        for sound, (row, column), shade in zip(
            sounds, lay_out(features, 0).tolist(), brightness(features).tolist(), strict=True
        )
    ]


def name_folders(run: Run) -> dict[str, str]:
    """The instruments, hits and folders that can be corners, each with one of its sounds on the map."""
    dataset = Dataset(run)
    rows, members = dataset.rows_by_file(), dict[str, list[str]]()
    shown = set(spread(list(rows), _MOST_RECORDINGS))
    for file, (row, *_) in rows.items():
        clip = dataset.clips[row]
        own = [clip.group] if clip.pitch or clip.velocity else []
        for folder in {*own, *map(str, PurePosixPath(file).parents)} - {".", "", "/"}:
            members.setdefault(f"{folder}/", []).extend([file] * (file in shown))
    return {name: files[len(files) // 2] if files else "" for name, files in sorted(members.items())}
