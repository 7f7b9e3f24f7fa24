"""Repeats the paper's experiments with `paper-small`. docs/paper.md has the results.

python benchmarks/paper.py WINDS TEXTURES OUT

WINDS has a folder for each instrument and a labels.csv with `file`, `instrument` and `midi_pitch`. TEXTURES
has a folder for each kind of texture. OUT gets the runs, the pictures and results.md. Stop it at any time,
and repeat it to go on.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import paper_pictures as pictures
import paper_runs as runs
import soundfile
from brass_or_reed import TEACHERS, train_classifier
from paper_measures import RATE, band_distance, directness, pitch_of, spectrum, unevenness
from timing import Row

import smf
from smf.audio.framing import NARROW
from smf.audio.pitch import track
from smf.run.folder import Run
from smf.stages.mesh.mesh import Mesh
from smf.stages.report.response import arpeggio, morph, response_ms
from smf.support.files import write_text

PITCHES, SETTINGS = range(runs.LOW, runs.HIGH + 1), np.linspace(0, 1, 11)
STEPS = (64, 68), (68, 71), (71, 76), (76, 64), (64, 76), (70, 69)
PATH_SECONDS = 4  # at each point. With less, the noise of a spectrum's estimate would even the steps out


def play(model: smf.Model, seconds: float = 1, seed: int = 0, **controls: float) -> np.ndarray:
    return model.voice(seed).render(round((seconds + 0.25) * RATE), **controls)[RATE // 4 :]


def node(run: Run, pitch: int, timbre: float) -> np.ndarray:
    """The GAN's sound there."""
    row = round(20 * (pitch - runs.LOW) / (runs.HIGH - runs.LOW))
    return soundfile.read(run.mesh_sound((row, round(20 * timbre))))[0]


def spread(values: object, digits: int = 1, worst: object = np.max) -> str:
    return f"{np.median(values):.{digits}f}, at worst {worst(values):.{digits}f}"


def tuning(model: smf.Model) -> Iterator[Row]:
    quarters = np.arange(runs.LOW + 0.25, runs.HIGH, 0.25)
    for name, pitches in ("Whole", PITCHES), ("Quarter", quarters[quarters % 1 > 0]):
        asked = [(pitch, timbre) for pitch in pitches for timbre in (0, 0.5, 1)]
        errors = [
            100 * abs(pitch_of(play(model, pitch=each, timbre=timbre)) - each) for each, timbre in asked
        ]
        yield f"{name} pitches: cents out of tune", spread(errors)


def slips(model: smf.Model) -> Iterator[Row]:
    random, shares = np.random.default_rng(0), []
    for seed in range(60):
        pitch, timbre = random.uniform(runs.LOW, runs.HIGH), random.choice([0, 1, random.random()])
        heard, clarity = track(play(model, 10, seed, pitch=pitch, timbre=timbre))
        shares.append(np.mean((np.abs(heard - pitch) > 0.6) | (clarity < 0.7)))
    found = f"{np.count_nonzero(shares)}; {np.mean(shares):.2%}, at worst {max(shares):.1%}"
    yield "Of 60 notes of 10 s: those that slip into noise or another pitch; for how much of the time", found


def ends(run: Run, model: smf.Model, recordings: runs.Recordings) -> Iterator[Row]:
    played = {(pitch, end): play(model, pitch=pitch, timbre=end) for pitch in PITCHES for end in (0, 1)}
    apart = [band_distance(played[pitch, 0], played[pitch, 1]) for pitch in PITCHES]
    yield "The ends' distance, dB", spread(apart, worst=np.min)
    for (end, _), instrument in ((end, each) for end in enumerate(runs.ENDS) for each in runs.ENDS):
        distances = [recordings.distance(played[pitch, end], instrument, pitch) for pitch in PITCHES]
        yield f"`timbre` {end} from a recorded {instrument}, dB", spread(distances)
    real = [
        recordings.distance(recordings.notes(runs.ENDS[0], pitch)[0], runs.ENDS[1], pitch)
        for pitch in PITCHES
    ]
    yield "A recorded {} from a recorded {}, dB".format(*runs.ENDS), spread(real, worst=np.min)


def figure_2(meshes: dict[str, Run], out: Path) -> Iterator[Row]:
    loaded = {name: Mesh.load(run.mesh) for name, run in meshes.items() if name != "unsmoothed"}
    pictures.meshes(loaded, out / "mesh.png")
    maps = {"unsmoothed": loaded["pinned edges"].roughness[0]}
    for name, each in (maps | {name: mesh.roughness[1] for name, mesh in loaded.items()}).items():
        figures = f"{each.max():.1f}; {each.std() / each.mean():.2f}"
        yield f"Figure 2, {name}: the largest neighbour distance; their deviation over their mean", figures


def table_1(meshes: dict[str, Run], out: Path) -> Iterator[Row]:
    """Along all 22 lines of an 11×11 grid of the controls."""
    lines, sweeps = {}, {}
    for name, run in meshes.items():
        model = smf.load(run.root)
        sounds = np.array([[play(model, PATH_SECONDS, x=x, y=y) for y in SETTINGS] for x in SETTINGS])
        lines[name] = [*sounds, *sounds.swapaxes(0, 1)]
        sweeps[name] = model.voice().render(6 * RATE, x=0.5, y=np.linspace(0, 1, 6 * RATE))
    fade = np.sqrt(SETTINGS)[:, None]
    lines["a crossfade"] = [fade[::-1] * line[0] + fade * line[-1] for line in lines["unsmoothed"]]
    paths = {name: np.array([[*map(spectrum, line)] for line in each]) for name, each in lines.items()}
    pictures.paths(sweeps, {name: each[: len(SETTINGS)] for name, each in paths.items()}, out / "paths.png")
    plain = np.array([[unevenness(path), directness(path)] for path in paths["unsmoothed"]])
    for name, each in paths.items():
        uneven, direct = np.array([[unevenness(path), directness(path)] for path in each]).T
        for label, part in ("texture to note", slice(len(SETTINGS))), ("all", slice(None)):
            wins = (uneven < plain[:, 0])[part].sum(), (direct > plain[:, 1])[part].sum(), len(uneven[part])
            yield (
                f"Table 1, {name}, {label}: unevenness; directness",
                f"{spread(uneven[part], 2)}; {spread(direct[part], 2, np.min)}"
                + "; more even on {}, and more direct on {}, of {}".format(*wins) * (name != "unsmoothed"),
            )


def figure_3(model: smf.Model, out: Path) -> Iterator[Row]:
    def step(first: int, second: int, timbre: float) -> np.ndarray:
        pitch = np.repeat([first, second], [RATE // 4, RATE // 2]).astype(float)
        return model.voice().render(len(pitch), pitch=pitch, timbre=timbre)

    gesture, times = arpeggio(model, 0, NARROW), []
    pictures.arpeggio(gesture, step(64, 68, 0.5), RATE // 4, out / "arpeggio.png")
    for first, second in STEPS:
        times += [response_ms(step(first, second, timbre)[RATE // 4 :], second) for timbre in (0, 0.5, 1)]
    settled = [np.inf if each is None else each for each in times]
    yield "Figure 3: ms until a step stays within 30 cents", f"{spread(settled, 0)}; all: {times}"
    starts, asked = range(2 * RATE, len(gesture.audio) - 1024, 512), gesture.controls["pitch"]
    errors = [100 * abs(pitch_of(gesture.audio[start:][:1024]) - asked[start + 512]) for start in starts]
    yield "Figure 3: cents from the glide", spread(errors)


def figure_4(run: Run, recordings: runs.Recordings, out: Path) -> Iterator[Row]:
    places, pictured = [(pitch, timbre) for pitch in PITCHES for timbre in SETTINGS], {}
    sounds = {"GAN": [node(run, *place) for place in places]}
    for precision in "int8", "float32":
        model = smf.load(run.root, precision)
        sounds[precision] = [play(model, pitch=pitch, timbre=timbre) for pitch, timbre in places]
        apart = list(map(band_distance, sounds[precision], sounds["GAN"]))
        yield f"Figure 4: dB between the GAN and the GRU in {precision}", spread(apart)
    for name, teachers in TEACHERS.items():
        score, held_out = train_classifier(recordings, *teachers)
        scores = {
            source: np.array([score(sound, pitch) for sound, (pitch, _) in zip(each, places, strict=True)])
            for source, each in sounds.items()
        }
        gan, title = scores.pop("GAN"), f"Figure 4, by {name}"
        yield f"{title}: right on held-out recordings", held_out
        yield f"{title}: the GAN's that are brass", f"{(gan > 0).sum()} of {len(places)}"
        for precision, gru in scores.items():
            agreed, both = (gan > 0) == (gru > 0), (gan > 0) & (gru > 0)
            yield (
                f"{title}, in {precision}: pairs in one class; both brass; the scores' correlation",
                f"{agreed.sum()}, or {agreed.mean():.1%}; {both.sum()}; {np.corrcoef(gan, gru)[0, 1]:.2f}",
            )
        pictured[name] = np.stack([gan, scores["int8"]])
    pictures.scores(pictured, [timbre for _, timbre in places], out / "classifier.png")


def figure_5(run: Run, models: dict[str, smf.Model], out: Path) -> Iterator[Row]:
    pictures.morphs({name: morph(each, 0, NARROW) for name, each in models.items()}, out / "morph.png")
    places = [(pitch, timbre) for pitch in PITCHES for timbre in (0.25, 0.5, 0.75)]
    sounds = {
        name: [play(model, pitch=pitch, timbre=timbre) for pitch, timbre in places]
        for name, model in models.items()
    }
    sounds["a crossfade of the GAN's ends"] = [
        np.sqrt(1 - timbre) * node(run, pitch, 0) + np.sqrt(timbre) * node(run, pitch, 1)
        for pitch, timbre in places
    ]
    for name, each in sounds.items():
        apart = [band_distance(sound, node(run, *place)) for sound, place in zip(each, places, strict=True)]
        cents = [100 * abs(pitch_of(sound) - pitch) for sound, (pitch, _) in zip(each, places, strict=True)]
        yield f"Figure 5, {name}: dB from the GAN's in-betweens; cents", f"{spread(apart)}; {spread(cents)}"


def rows(winds: Path, textures: Path, out: Path) -> Iterator[Row]:
    recordings = runs.Recordings(winds)
    run = runs.winds(recordings, out)
    model = smf.load(run.root)
    yield from tuning(model)
    yield from slips(model)
    yield from ends(run, model, recordings)
    yield from figure_3(model, out)
    yield from figure_4(run, recordings, out)
    yield from figure_5(run, {name: smf.load(each.root) for name, each in runs.ends_and_mesh(run, out)}, out)
    meshes = runs.mixed(recordings, textures, out)
    yield from figure_2(meshes, out)
    yield from table_1(meshes, out)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    table = "".join("| {} | {} |\n".format(*row) for row in rows(*map(Path, sys.argv[1:])))
    write_text(Path(sys.argv[3], "results.md"), table)
    print(table, end="")
