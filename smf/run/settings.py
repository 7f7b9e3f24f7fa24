"""Every setting, with its limits and a line of help. The defaults are `quick`'s, but for its minutes.

A new setting also needs an entry in earlier.py.
"""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from smf.support.text import parse_number, split_heading

LOWEST_PITCH, HIGHEST_PITCH = 21, 108  # a piano's
MOST_HIDDEN = 1024
MOST_CONTROLS = 4
# What a voice, a player, a host's message or a table's column already means.
_RESERVED_NAMES = {
    *("pitch", "velocity", "gain", "life", "temperature", "dynamics", "vibrato"),
    *("hold", "attack", "release", "glide", "smoothing", "bend", "limiter", "voices", "mpe"),
    *("note", "midi", "seed", "seconds", "channels"),
    *("file", "time", "comment", "comments", "remark", "remarks"),
}

Count = Annotated[int, Field(ge=1, le=10**9)]
Size = Annotated[int, Field(ge=1, le=4096)]  # of a batch or a layer
Weight = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Portion = Annotated[float, Field(gt=0, le=1)]
Rate = Annotated[float, Field(gt=0)]
Seed = Annotated[int, Field(ge=0, lt=2**32)]
NsynthFamily = Literal[
    "bass", "brass", "flute", "guitar", "keyboard", "mallet", "organ", "reed", "string", "synth_lead", "vocal"
]
NsynthSource = Literal["acoustic", "electronic", "synthetic"]


def setting(
    default: Any, meaning: str, also_sets: dict[str, Any] | None = None, earlier: bool = False
) -> Any:
    """Whoever names a setting gets just that, so it `also_sets` the limits of its section that would stand in
    the way, unless they are named too. An `earlier` one is of the band GAN on whole clips."""
    return Field(
        default, description=meaning, json_schema_extra={"also_sets": also_sets or {}, "earlier": earlier}
    )


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)


def complaint(error: ValidationError) -> str:
    """What was wrong with the first bad value, as the end of a sentence."""
    reason = error.errors()[0]["msg"].removeprefix("Value error, ")
    return reason[0].lower() + reason[1:]


def parse_range(text: str) -> tuple[int, int] | None:
    """The ends of a checked LOW:HIGH setting, or None where the setting is a word."""
    low, colon, high = text.partition(":")
    return (int(low), int(high)) if colon else None


def _pitch_range(text: str, words: tuple[str, ...], lowest: int, highest: int) -> str:
    if text.lower() in words:
        return text.lower()
    try:
        low, high = (parse_number(end, note_names=True) for end in text.split(":"))
    except ValueError:
        raise ValueError(f"use {', '.join(words)} or LOW:HIGH, such as 64:76") from None
    if low % 1 or high % 1 or not lowest <= low < high <= highest:
        raise ValueError(f"use whole MIDI numbers from {lowest} to {highest}, the lower first")
    return f"{low:.0f}:{high:.0f}"


def name_fault(name: str) -> str:
    """Why a control cannot have this name, if it cannot."""
    if name in _RESERVED_NAMES:
        cure = "For notes use --pitch, or else rename" if name == "pitch" else "Rename"
        return f"'{name}' already means something to a model or its hosts. {cure} the label, as in my_{name}"
    if not re.fullmatch(r"[a-z0-9_]{1,31}", name):
        return f"hosts take names of up to 31 letters from a to z, digits and _, so rename '{name:.60}'"
    return ""


class DatasetSettings(Section):
    sources: list[str] = setting([], "The folders and files of recordings: SOURCE")
    kind: Literal["auto", "notes", "textures", "hits"] = setting(
        "auto", "`auto`, `notes`, `textures` or `hits`, as `--kind`"
    )
    pitch: str = setting("auto", "`auto`, `off` or a MIDI range LOW:HIGH, as `--pitch`")
    controls: list[str] = setting([], "The labels that become the model's controls, as `--controls`")
    leave_out: bool = setting(
        True,
        "With many labelled places, keep up to three from training, for the report to judge the model by",
    )
    cycles: bool = setting(True, "Look for a cycle and for steady tones in each texture, and keep them")
    partials: bool = setting(
        True,
        "Keep each partial of a note. Without it they are exact harmonics, of which a GRU plays the first",
    )
    contour: bool = setting(
        True,
        "Split sounds into carrier and contour. Without it they are steady, mono and end at 8 kHz. "
        "`gan.kind=image` and `gan.reconstruction=0` each turn it off",
    )
    channel: Annotated[int, Field(ge=0, le=64)] = setting(
        0, "The one channel to use, from 1. With 0, all but timecode are used"
    )
    clips_per_file: Count = setting(128, "The most clips cut from one recording; 1 takes the middle one")
    recordings_per_pitch: Count = setting(
        8, "A pitch with fewer recordings borrows transposed ones", earlier=True
    )
    retune: bool = setting(True, "Resample notes to be exactly in tune", earlier=True)
    nsynth_families: list[NsynthFamily] = setting(
        [], "NSynth families to keep, such as `[reed, brass]`; empty keeps all"
    )
    nsynth_sources: list[NsynthSource] = setting(
        [], "Which of `acoustic`, `electronic` and `synthetic` to keep"
    )
    nsynth_pitches: str = setting("all", "NSynth pitches to keep: `all` or LOW:HIGH")

    @field_validator("pitch")
    @classmethod
    def _check_pitch(cls, text: str) -> str:
        return _pitch_range(text, ("auto", "off"), LOWEST_PITCH, HIGHEST_PITCH)

    @field_validator("controls", mode="before")
    @classmethod
    def _check_controls(cls, given: Any) -> list[str]:
        typed = ",".join(map(str, given if isinstance(given, list | tuple) else [given or ""]))
        names = [split_heading(name)[0] for name in typed.split(",") if name.strip()]
        for name in names:
            if fault := name_fault(name):
                raise ValueError(fault)
            if names.count(name) > 1:
                raise ValueError(f"'{name}' is given twice, so remove one")
        if len(names) > MOST_CONTROLS:
            raise ValueError(f"a model has at most {MOST_CONTROLS} controls, so leave some out")
        return names

    @field_validator("nsynth_pitches")
    @classmethod
    def _check_nsynth_pitches(cls, text: str) -> str:
        return _pitch_range(text, ("all",), 0, 127)


class AugmentSettings(Section):
    seed: Seed = setting(0, "Seeds the synthetic takes")
    takes: Annotated[int, Field(ge=0, le=1000)] = setting(0, "Synthetic takes of each recording")
    method: Literal["gram", "ri"] = setting("gram", "The synthesis method, `gram` or `ri`")
    seconds: Annotated[float, Field(ge=1.1, le=30)] = setting(4, "The length of each take")
    filters: Annotated[int, Field(ge=1, le=2048)] = setting(
        128, "Random filters in each network; fewer than `smf texture` has"
    )
    iterations: Count = setting(200, "Optimiser iterations for each take")


class GanSettings(Section):
    seed: Seed = setting(0, "Seeds the weights and the batches")
    kind: Literal["band", "image"] = setting(
        "band", "`band`, with bins as channels, or `image`, the paper's 2-D GAN"
    )
    transform: Literal["builtin", "ltfat"] = setting(
        "builtin", "Whose STFT and phase gradients: `builtin` or `ltfat`"
    )
    steps: Count = setting(
        6000,
        "Training steps; each updates the critic and the generator once",
        also_sets={"minutes": 0, "converge": False, "contour_share": 1, "note_share": 1},
    )
    contour_share: Portion = setting(0.15, "The share of them that sounds with a contour take")
    note_share: Portion = setting(0.85, "The share of those that the movement of notes takes")
    converge: bool = setting(True, "With a contour, end early once the error stops falling")
    minutes: Weight = setting(0, "Unless 0, a slow machine takes fewer steps to keep to this time")
    batch: Annotated[int, Field(ge=2, le=4096)] = setting(16, "Clips in a step, for each device")
    late_batch: Annotated[int, Field(ge=0, le=4096)] = setting(
        0, "Unless 0, the batch in the last two stages of growth"
    )
    latents: Size = setting(128, "Dimensions of the latent space")
    channels: Size = setting(64, "Channels of the band GAN's convolutions")
    width: Size = setting(384, "Units in the band GAN's and the encoder's dense layers")
    crop_frames: Annotated[int, Field(ge=32, le=112, multiple_of=16)] = setting(
        32, "Frames of a clip that the band GAN trains on at once"
    )
    image_channels: Annotated[list[Size], Field(min_length=5, max_length=5)] = setting(
        [128, 64, 64, 64, 32], "Channels of the 2-D GAN's five stages"
    )
    padding: Literal["repeat", "zeros"] = setting(
        "repeat",
        "Past a clip's ends, the 2-D generator sees a `repeat` of them, or the paper's `zeros`, which click",
    )
    stage_shares: Annotated[list[Rate], Field(min_length=5, max_length=5)] = setting(
        [1, 1, 1, 1, 6], "How the steps are divided among the five stages of growth"
    )
    fade: Annotated[float, Field(gt=0, le=0.9)] = setting(
        0.5, "The length of each stage's fade-in, as a share of the shortest stage"
    )
    learning_rate: Rate = setting(4e-3, "Adam's rate; its betas are 0 and 0.99")
    muon: bool = setting(False, "Train the 2-D GAN's convolutions by Muon, in place of Adam")
    rate_decay: bool = setting(True, "Lower the rate through the last stage")
    bfloat16: bool = setting(
        True, "Multiply in bfloat16 on a CPU that has it. Sums and weights stay in float32"
    )
    penalty: Weight = setting(10, "Weight of the gradient penalty")
    drift: Weight = setting(0.001, "Weight of the critic's squared score, which keeps it near 0")
    pitch_weight: Weight = setting(16, "Weight of the pitch classifier, against losses summed over the batch")
    reconstruction: Weight = setting(
        3, "Weight of giving back each recording's statistics; 0 removes the encoder"
    )
    kl: Weight = setting(0.15, "Weight of the encoder's KL divergence, against reconstruction", earlier=True)
    average: Annotated[float, Field(ge=0, lt=1)] = setting(
        0.995, "Decay of the generator's running average, which is the one used"
    )

    def learns_contours(self) -> bool:
        """If not, `dataset.contour` is turned off."""
        return self.kind == "band" and self.reconstruction > 0

    @field_validator("late_batch")
    @classmethod
    def _check_late_batch(cls, size: int) -> int:
        if size == 1:
            raise ValueError("use 2 or more, or 0 for the same as gan.batch")
        return size


class ExploreSettings(Section):
    seed: Seed = setting(0, "Seeds the candidates and their map")
    candidates: Annotated[int, Field(ge=8, le=2000)] = setting(300, "How many sounds to offer as corners")


class MeshSettings(Section):
    seed: Seed = setting(0, "Seeds the model's training clips")
    corners: list[str] = setting(
        [],
        "Four candidates or recordings, as `--corners`; empty picks four. 2, 8 or 16 give 1, 3 or 4 controls",
    )
    fit_steps: Annotated[int, Field(ge=0)] = setting(
        100, "Steps of descent that bring a corner nearer to its recording"
    )
    rule: Literal["even", "neighbours", "none"] = setting(
        "even", "Smoothing: `even`, the paper's `neighbours`, or `none`"
    )
    space: Literal["auto", "latent", "spectrum"] = setting(
        "auto", "Blend corners as `latent` or `spectrum`. `auto` takes the second only if the GAN jumps"
    )
    edges: Literal["lines", "free"] = setting(
        "lines", "Edge nodes stay on the `lines` between corners, or are `free`"
    )
    lattice: Annotated[int, Field(ge=0, le=81)] = setting(
        41, "Side of the grid that stands in for the generator while smoothing; 0 uses none"
    )
    iterations: Count = setting(2000, "Iterations of the `neighbours` rule")
    step: Annotated[float, Field(gt=0, le=0.125)] = setting(0.1, "Step size of the `neighbours` rule")
    takes: Annotated[int, Field(ge=1, le=64)] = setting(3, "Training clips for each node")
    borrow_movement: bool = setting(
        True, "Texture corners that are recordings lend their band envelopes", earlier=True
    )
    phase_lock: bool = setting(True, "Rebuild notes from their harmonics, in place of PGHI", earlier=True)
    movement: Share = setting(0.25, "How much of its harmonics' wavering a note keeps", earlier=True)
    max_noise_db: Annotated[float, Field(le=0)] = setting(
        -25, "The most breath that a note keeps, in dB of its power", earlier=True
    )

    @field_validator("corners")
    @classmethod
    def _check_corners(cls, corners: list[str]) -> list[str]:
        if len(corners) not in (0, 2, 4, 8, 16):
            raise ValueError(
                "give four corners, or [] to have them picked. 2, 8 or 16 give 1, 3 or 4 controls"
            )
        return corners

    @field_validator("lattice")
    @classmethod
    def _check_lattice(cls, size: int, info: ValidationInfo) -> int:
        if size == 1 or (size == 0 and info.data.get("rule") == "even"):
            raise ValueError("use 2 or more, or 0 with mesh.rule=neighbours")
        return size


class RnnSettings(Section):
    seed: Seed = setting(0, "Seeds the weights and the batches")
    steps: Count = setting(
        36000,
        "Training steps",
        also_sets={"minutes": 0, "converge": False, "texture_share": 1, "start_share": 1, "note_share": 1},
    )
    texture_share: Portion = setting(0.3, "The share of them that a texture's carrier takes")
    note_share: Portion = setting(0.05, "The same for a note's carrier, without `dataset.partials`")
    start: bool = setting(True, "Start a texture's or a machine's 3×64 GRU from weights that are shipped")
    start_share: Portion = setting(0.4, "The share of a texture's steps that it takes from there")
    converge: bool = setting(True, "With a contour, end early once the error stops falling")
    minutes: Weight = setting(0, "Unless 0, a slow machine takes fewer steps to keep to this time")
    hidden: Annotated[int, Field(ge=16, le=MOST_HIDDEN, multiple_of=16)] = setting(
        64, "Units in each GRU layer, a multiple of 16", also_sets={"note_hidden": MOST_HIDDEN}
    )
    note_hidden: Annotated[int, Field(ge=16, le=MOST_HIDDEN, multiple_of=16)] = setting(
        32, "The most units for a note's carrier, without `dataset.partials`"
    )
    layers: Annotated[int, Field(ge=1, le=8)] = setting(3, "GRU layers")
    density: Portion = setting(
        1, "The share of the GRU's weights that are kept, in blocks of 16×16. The rest are pruned in training"
    )
    batch: Size = setting(32, "Sequences in a step, for each device")
    chunk_samples: Annotated[int, Field(ge=8, le=1024)] = setting(128, "Samples of each sequence in a step")
    chunks: Annotated[int, Field(ge=1, le=15)] = setting(
        4, "Steps that the state is carried across; twice as many for a texture's carrier"
    )
    carry: Share = setting(
        0.97, "Over 64 units, the share of sequences that go on from the last one's state, lest it run away"
    )
    recorded: Share = setting(
        0.75, "The share of a texture's sequences that are mixed from its corners' recordings, not the GAN's"
    )
    cues: bool = setting(True, "Tell a texture's GRU when its events begin, in training and as it plays")
    sharpen: Annotated[float, Field(ge=0, le=4)] = setting(
        1.5, "The most that a texture's bubbles are exaggerated, in dB for each dB, until it plays as many"
    )
    sharpen_above: Annotated[float, Field(ge=0, le=12)] = setting(
        0, "Exaggerate only corners whose bubbles stand so many dB over noise's peaks. A long run needs 0.6"
    )
    learning_rate: Rate = setting(
        6e-3, "Adam's rate; its betas are 0.9 and 0.99", also_sets={"rate_hidden": MOST_HIDDEN}
    )
    rate_hidden: Annotated[int, Field(ge=16, le=MOST_HIDDEN)] = setting(
        96, "Above so many units the rate falls in proportion, lest it collapse"
    )
    muon: bool = setting(True, "Train the GRU's matrices by Muon, at 2.5 times that rate, in place of Adam")
    rate_decay: bool = setting(True, "Warm the rate up, and lower it to 0 by the end")
    weight_decay: Share = setting(
        0.05, "Decoupled decay of the GRU's matrices. Without it a long run can collapse"
    )
    bfloat16: bool = setting(True, "Multiply in bfloat16 on a CPU that has it")
    int16: bool = setting(True, "Multiply in 16-bit integers on an x86 CPU that has no bfloat16")
    teacher_forcing: Share = setting(1, "The share of inputs that are true samples, not the network's own")
    ends_only: bool = setting(
        False, "Train on the two ends of the second control alone, as in the paper's figure 5a"
    )
    smooth_start: bool = setting(True, "Start the output layer as low cosines over the mu-law levels")
    taps: Annotated[int, Field(ge=1, le=3)] = setting(
        3, "Forms of the previous sample that are fed back: mu-law, linear, de-emphasised"
    )
    emphasis: Annotated[float, Field(ge=0, le=0.99)] = setting(
        0.9, "The most pre-emphasis without a phase input", earlier=True
    )
    note_emphasis: Annotated[float, Field(ge=0, le=0.99)] = setting(
        0.5, "The most pre-emphasis with a phase input"
    )
    control_harmonics: Annotated[int, Field(ge=0, le=32)] = setting(
        6, "Cosines of each control, given beside it"
    )
    phase_harmonics: Annotated[int, Field(ge=0, le=64)] = setting(
        8, "Sines and cosines of the pitch's phase, for phase-locked notes"
    )
    input_noise: Weight = setting(0.3, "The most noise added to the previous sample, with a phase input")
    tail: Annotated[float, Field(ge=0, le=0.5)] = setting(
        0.002, "Levels less likely than this share of the best are never drawn. A carrier has half"
    )
    note_tail: Annotated[float, Field(ge=0, le=0.5)] = setting(0.15, "The same, with a phase input")
    scatter: Literal["auto"] | Share = setting(
        "auto", "The share of sampling noise that is heard. `auto` matches a note's to the mesh's"
    )
    scatter_grid: Annotated[int, Field(ge=1, le=64)] = setting(
        21, "`auto` is fitted at this many values of each control; 1 fits one value for all"
    )

    def has_start(self) -> bool:
        """Whether the shipped weights are asked for, and fit."""
        return self.start and (self.layers, self.hidden, self.taps, self.cues) == (3, 64, 3, True)

    def peak_rate(self) -> float:
        return self.learning_rate * min(1, self.rate_hidden / self.hidden)


class ReportSettings(Section):
    seed: Seed = setting(0, "Seeds the sounds that are measured")


class ModelSettings(Section):
    """What only the model file holds. It belongs to no stage, so a change retrains nothing."""

    title: Annotated[str, Field(max_length=200)] = setting(
        "", "The model's title; empty takes the name of the recordings' folder"
    )
    credits: Annotated[str, Field(max_length=100_000)] = setting(
        "", "The recordings' credits; empty takes them from any `credits.csv`"
    )
    spread: Share = setting(0, "How far low notes move to the left and high ones to the right, as on a piano")


class Config(Section):
    preset: str = "quick"
    dataset: DatasetSettings = DatasetSettings()
    augment: AugmentSettings = AugmentSettings()
    gan: GanSettings = GanSettings()
    explore: ExploreSettings = ExploreSettings()
    mesh: MeshSettings = MeshSettings()
    rnn: RnnSettings = RnnSettings()
    report: ReportSettings = ReportSettings()
    model: ModelSettings = ModelSettings()


SETTINGS: dict[str, Any] = {  # pydantic's fields by key, such as gan.steps
    f"{section}.{name}": field
    for section, values in Config()
    if isinstance(values, Section)
    for name, field in type(values).model_fields.items()
}


def kinds() -> tuple[str, ...]:
    """What `--kind` takes."""
    return get_args(SETTINGS["dataset.kind"].annotation)


def also_set_by(key: str) -> dict[str, Any]:
    """By key, what naming a setting does to others."""
    values = SETTINGS[key].json_schema_extra["also_sets"] if key in SETTINGS else {}
    return {f"{key.partition('.')[0]}.{name}": value for name, value in values.items()}


@dataclass(frozen=True)
class Hardware:
    """Where to train, and for how long at most. Not remembered, so a run can move between machines."""

    accelerator: str = "auto"
    devices: int | str | None = None  # None: what a launcher started, or else one
    nodes: int | None = None
    precision: str = "32-true"
    max_seconds: float | None = None
