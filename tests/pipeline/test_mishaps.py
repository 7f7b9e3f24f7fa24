"""A stranger's folders and disks."""

import resource

import numpy as np
import pytest
from helpers import command, noise, save, tone

import smf
from smf.run.folder import Run


@pytest.mark.parametrize("sound", [tone(69, 0.4), noise(seconds=0.3)], ids=["note", "noise"])
def test_one_brief_file_under_an_awkward_name_gives_a_model(tmp_path, sound):
    folder = tmp_path / "Zoë's [best] (takes) {1} #2 100% a::b*"
    few = {"explore.candidates": 8, "gan.steps": 10}
    model = smf.build(save(folder / "é [1].WAV", sound), folder / "run [1]", preset="smoke", settings=few)
    audio = smf.load(model).voice().render(8000)
    assert np.isfinite(audio).all() and 0.02 < audio.std() < 0.5
    assert Run(model.parent).report_page.is_file()


def no_room():
    resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))


@pytest.mark.parametrize(
    "arguments",
    [
        ["render", "trumpinet", "-o", "kept.wav", "--force"],
        ["export", "trumpinet", "-o", "kept.html", "--force"],
        ["export", "trumpinet", "-o", "new", "--format", "c"],
        ["mesh", ".", "--seed", "1"],
    ],
    ids=lambda arguments: " ".join(arguments[:4]),
)
def test_a_full_disk_leaves_earlier_work_whole(run_copy, arguments):
    def contents():
        return {
            path: path.read_bytes()
            for path in run_copy.root.rglob("*")
            if path.is_file() and path.name != ".lock"
        }

    for name in "kept.wav", "kept.html":
        (run_copy.root / name).write_text("mine")
    before = contents()
    done = command(*arguments, cwd=run_copy.root, preexec_fn=no_room)
    assert done.returncode == 1 and "Traceback" not in done.stderr and "Unexpected" not in done.stderr
    assert contents() == before
