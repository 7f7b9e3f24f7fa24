"""Every setting, with its limits. The defaults are `quick`'s, but for its minutes: see docs/settings.md."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from smf.support.text import parse_number

LOWEST_PITCH, HIGHEST_PITCH = 28, 100  # 41 Hz to 2.6 kHz

Count = Annotated[int, Field(ge=1, le=10**9)]
Size = Annotated[int, Field(ge=1, le=4096)]  # of a batch or a layer
Weight = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Rate = Annotated[float, Field(gt=0)]
Seed = Annotated[int, Field(ge=0, lt=2**32)]
NsynthFamily = Literal[
    "bass", "brass", "flute", "guitar", "keyboard", "mallet", "organ", "reed", "string", "synth_lead", "vocal"
]
NsynthSource = Literal["acoustic", "electronic", "synthetic"]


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


class DatasetSettings(Section):
    sources: list[str] = []
    pitch: str = "auto"
    clips_per_file: Count = 128
    recordings_per_pitch: Count = 8
    retune: bool = True
    nsynth_families: list[NsynthFamily] = []
    nsynth_sources: list[NsynthSource] = []
    nsynth_pitches: str = "all"

    @field_validator("pitch")
    @classmethod
    def _check_pitch(cls, text: str) -> str:
        return _pitch_range(text, ("auto", "off"), LOWEST_PITCH, HIGHEST_PITCH)

    @field_validator("nsynth_pitches")
    @classmethod
    def _check_nsynth_pitches(cls, text: str) -> str:
        return _pitch_range(text, ("all",), 0, 127)


class AugmentSettings(Section):
    seed: Seed = 0
    takes: Annotated[int, Field(ge=0, le=1000)] = 0
    method: Literal["gram", "ri"] = "gram"
    seconds: Annotated[float, Field(ge=1.1, le=30)] = 4
    filters: Annotated[int, Field(ge=1, le=2048)] = 128
    iterations: Count = 200


class GanSettings(Section):
    seed: Seed = 0
    kind: Literal["band", "image"] = "band"
    transform: Literal["builtin", "ltfat"] = "builtin"
    steps: Count = 6000
    minutes: Weight = 0
    batch: Annotated[int, Field(ge=2, le=4096)] = 16
    late_batch: Annotated[int, Field(ge=0, le=4096)] = 0
    latents: Size = 128
    channels: Size = 64
    width: Size = 384
    crop_frames: Annotated[int, Field(ge=32, le=112, multiple_of=16)] = 32
    image_channels: Annotated[list[Size], Field(min_length=5, max_length=5)] = [128, 64, 64, 64, 32]
    stage_shares: Annotated[list[Rate], Field(min_length=5, max_length=5)] = [1, 1, 1, 1, 6]
    fade: Annotated[float, Field(gt=0, le=0.9)] = 0.5
    learning_rate: Rate = 4e-3
    rate_decay: bool = True
    bfloat16: bool = True
    penalty: Weight = 10
    drift: Weight = 0.001
    pitch_weight: Weight = 16
    reconstruction: Weight = 3
    kl: Weight = 0.15
    average: Annotated[float, Field(ge=0, lt=1)] = 0.995

    @field_validator("late_batch")
    @classmethod
    def _check_late_batch(cls, size: int) -> int:
        if size == 1:
            raise ValueError("use 2 or more, or 0 for the same as gan.batch")
        return size


class ExploreSettings(Section):
    seed: Seed = 0
    candidates: Annotated[int, Field(ge=8, le=2000)] = 300


class MeshSettings(Section):
    seed: Seed = 0
    corners: list[str] = []
    fit_steps: Annotated[int, Field(ge=0)] = 200
    rule: Literal["even", "neighbours", "none"] = "even"
    space: Literal["auto", "latent", "spectrum"] = "auto"
    edges: Literal["lines", "free"] = "lines"
    lattice: Annotated[int, Field(ge=0, le=81)] = 41
    iterations: Count = 2000
    step: Annotated[float, Field(gt=0, le=0.125)] = 0.1
    takes: Annotated[int, Field(ge=1, le=64)] = 3
    borrow_movement: bool = True
    phase_lock: bool = True
    movement: Share = 0.25
    max_noise_db: Annotated[float, Field(le=0)] = -25

    @field_validator("corners")
    @classmethod
    def _check_corners(cls, corners: list[str]) -> list[str]:
        if len(corners) not in (0, 4):
            raise ValueError("give four corners, or [] to have them picked")
        return corners

    @field_validator("lattice")
    @classmethod
    def _check_lattice(cls, size: int, info: ValidationInfo) -> int:
        if size == 1 or (size == 0 and info.data.get("rule") == "even"):
            raise ValueError("use 2 or more, or 0 with mesh.rule=neighbours")
        return size


class RnnSettings(Section):
    seed: Seed = 0
    steps: Count = 36000
    minutes: Weight = 0
    hidden: Annotated[int, Field(ge=16, le=1024, multiple_of=16)] = 64
    layers: Annotated[int, Field(ge=1, le=8)] = 3
    batch: Size = 32
    chunk_samples: Annotated[int, Field(ge=8, le=1024)] = 128
    chunks: Annotated[int, Field(ge=1, le=15)] = 4
    learning_rate: Rate = 6e-3
    rate_decay: bool = True
    weight_decay: Share = 0.05
    bfloat16: bool = True
    teacher_forcing: Share = 1
    ends_only: bool = False
    smooth_start: bool = True
    taps: Annotated[int, Field(ge=1, le=3)] = 3
    emphasis: Annotated[float, Field(ge=0, le=0.99)] = 0.9
    note_emphasis: Annotated[float, Field(ge=0, le=0.99)] = 0.5
    control_harmonics: Annotated[int, Field(ge=0, le=32)] = 6
    phase_harmonics: Annotated[int, Field(ge=0, le=64)] = 8
    input_noise: Weight = 0.3
    tail: Annotated[float, Field(ge=0, le=0.5)] = 0.002
    note_tail: Annotated[float, Field(ge=0, le=0.5)] = 0.15
    scatter: Literal["auto"] | Share = "auto"
    scatter_grid: Annotated[int, Field(ge=2, le=64)] = 21


class ReportSettings(Section):
    seed: Seed = 0


class Config(Section):
    preset: str = "quick"
    dataset: DatasetSettings = DatasetSettings()
    augment: AugmentSettings = AugmentSettings()
    gan: GanSettings = GanSettings()
    explore: ExploreSettings = ExploreSettings()
    mesh: MeshSettings = MeshSettings()
    rnn: RnnSettings = RnnSettings()
    report: ReportSettings = ReportSettings()


@dataclass(frozen=True)
class Hardware:
    """Where to train, and for how long at most. Not remembered, so a run can move between machines."""

    accelerator: str = "auto"
    devices: int | str | None = None  # None: what a launcher started, or else one
    nodes: int | None = None
    precision: str = "32-true"
    max_seconds: float | None = None
