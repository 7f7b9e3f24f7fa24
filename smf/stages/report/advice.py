"""What to do about a model. Where a command can help, the advice ends in a colon and the whole command."""

from functools import partial

from smf.run.folder import Run
from smf.run.settings import Config, GanSettings
from smf.run.shortfalls import cure, has_collapsed, rebuild
from smf.run.stages import Stage
from smf.sounds.kind import Kind

_LEAST_STEPS = 2000  # that are worth asking for


class Adviser:
    def __init__(self, run: Run, config: Config, kind: Kind) -> None:
        self._run, self._config, self._kind, self._rebuild = run, config, kind, partial(rebuild, run)
        # For a trial, other advice on its training is beside the point.
        self.real_build = ""
        if config.preset == "smoke":
            self.real_build = f"For a real build: {self._rebuild(Stage.GAN, '--preset', 'quick')}"

    def more_training(self, stage: Stage) -> str:
        steps = self._run.records()[stage].results["steps"]
        more = self._rebuild(stage, "--set", f"{stage}.steps={max(2 * steps, _LEAST_STEPS)}")
        return self._first_things(stage) or f"It took {steps:,} steps. For more: {more}"

    def another_seed(self) -> str:
        again = self._rebuild(Stage.RNN, "--set", f"rnn.seed={(self._config.rnn.seed + 1) % 2**32}")
        return self._first_things(Stage.RNN) or f"Train it again from another seed: {again}"

    def other_corners(self) -> str:
        return self.real_build or f"Choose other corners, in the Explore view: smf audition {self._run}"

    def recorded_corners(self, files: list[str]) -> str:
        command = self._rebuild(Stage.MESH, "--corners", *files)
        return self.real_build or f"Put recordings at its corners: {command}"

    def for_wrong_notes(self) -> tuple[str, str]:
        """The advice for notes that are noisy or out of tune, and the stage to blame. With a contour the
        engine keeps the pitch and adds the noise, so the fault is in what was taken for a note."""
        if self._config.dataset.contour and not has_collapsed(self._run, Stage.RNN):
            return f"Check the pitches in the manifest. {self._as_textures()}", "recordings"
        return self.more_training(Stage.RNN), "gru"

    def for_recordings(self) -> str:
        """For what is lost before any network has heard them."""
        if not self._config.dataset.contour:
            command = self._rebuild(Stage.DATASET, *self._contour_options())
            return (
                "A run with no contour, as in the paper's recipe, keeps only a steady sound below 8 kHz. "
                f"To keep the rest: {command}"
            )
        suited = self._kind.comparison().suited
        return f"{suited} {self._as_textures()}" if self._kind.pitches else suited

    def _first_things(self, stage: Stage) -> str:
        return cure(self._run, stage) or self.real_build

    def _as_textures(self) -> str:
        command = self._rebuild(Stage.DATASET, "--pitch", "off")
        return f"If the recordings are of engines, bells or drums, take them as textures: {command}"

    def _contour_options(self) -> list[str]:
        """Only a band GAN with an encoder learns contours, and the paper's other settings do not suit one."""
        gan, options = self._config.gan, ["--set", "dataset.contour=true"]
        if self.real_build or self._config.preset.startswith("paper"):
            return ["--preset", "quick", *options]
        if gan.kind != "band":
            options += ["--set", "gan.kind=band"]
        if not gan.reconstruction:
            options += ["--set", f"gan.reconstruction={GanSettings().reconstruction:g}"]
        return options
