"""Whether synthetic takes help a model that has only 3 s of each recording, and how far any could.

    augmentation.py WORK A B C D

A take is a carrier. No method can make better ones than the rest of the real recording, so that is the bound.
"""

import sys
from dataclasses import replace
from pathlib import Path

import likeness
import numpy as np
from ablation import UNTIMED, texture

import smf
from smf.run.folder import Run
from smf.sounds.sound import Sound
from smf.stages.prepare.dataset import Dataset, write_sounds

SETTINGS = UNTIMED | {"gan.steps": 300, "rnn.steps": 2500, "mesh.takes": 1}


def lend_real_carriers(run: Run, lender: Dataset) -> None:
    takes = [
        Sound(replace(lender.clips[rows[0]], file=f"{name}#take1"), lender.audio[rows])
        for name, rows in lender.rows_by_file().items()
    ]
    write_sounds(run, takes, lender.kind, synthetic=True)


def main(work: str, *recordings: str) -> None:
    held = [likeness.describe(np.array_split(likeness.read(path), 2)[1]) for path in recordings]
    print("| Learned from | Colour | Swell | Events |")
    for name, seconds in ("long", "30"), ("short", "3"), ("takes", "3"), ("bound", "3"):
        run = Run(Path(work, name))
        likeness.split(f"{work}/{seconds}", seconds, *recordings)
        smf.prepare(f"{work}/{seconds}", run.root, pitch="off", settings=SETTINGS)
        smf.augment(run.root, takes=2 * (name == "takes"))
        if name == "bound":
            lend_real_carriers(run, Dataset(Run(Path(work, "long"))))
        smf.train_gan(run.root), smf.explore(run.root)
        smf.make_mesh(run.root, corners=[Path(path).stem for path in recordings])
        smf.train_rnn(run.root)
        sounds = (texture(name, run, *corner) for corner in likeness.CORNERS)
        errors = np.array([*map(likeness.errors, sounds, held)]).T[:3]
        print(
            f"| {name} | {' | '.join(f'{row.mean():.1f} ({row.max():.1f})' for row in errors)} |", flush=True
        )


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) == 6 else sys.exit(__doc__)
