"""The `train-gan` stage, and the one place that says which generator learns which clock."""

from typing import Any

import torch
from torch import nn

from smf.run.folder import Run, TrainingFolder
from smf.run.settings import Config, GanSettings, Hardware
from smf.run.stages import Stage
from smf.sounds.hits.striking import Strikes
from smf.sounds.kind import Clock
from smf.sounds.notes.ages import Ages
from smf.sounds.textures.swells import Swells
from smf.stages.gan.carrier_gan import CarrierGan
from smf.stages.gan.clip_gan import ClipGan
from smf.stages.gan.note_gan import NoteGan
from smf.stages.gan.sampler import Sampler
from smf.stages.gan.wgan import Wgan
from smf.stages.prepare.dataset import Dataset
from smf.stages.training.checkpoint import load_checkpoint
from smf.stages.training.loop import fit
from smf.stages.training.trainer import uses_cuda

_GANS: dict[type[Clock], Any] = {Clock: ClipGan, Swells: CarrierGan, Strikes: CarrierGan, Ages: NoteGan}


def _gan_of(dataset: Dataset) -> Any:
    if (gan := _GANS.get(type(dataset.kind.clock))) is not None:
        return gan
    from smf.stages.gan.earlier.shape_gan import ShapeGan

    return ShapeGan


def make_gan(settings: GanSettings, real: Dataset, synthetic: Dataset) -> Wgan:
    return _gan_of(real)(settings, real, synthetic)


def train_gan(run: Run, config: Config, hardware: Hardware) -> dict[str, Any]:
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(config.gan.seed)
        module = make_gan(config.gan, Dataset(run), Dataset(run, synthetic=True))
    return fit(module, Stage.GAN, run.gan, hardware)


def load_sampler(
    folder: TrainingFolder, settings: GanSettings, dataset: Dataset, accelerator: str = "cpu"
) -> Sampler:
    """Over the averaged generator. Of GPUs, it uses only CUDA's."""
    saved = load_checkpoint(folder)["state_dict"]

    def trained(network: nn.Module, name: str = "average") -> Any:
        network.load_state_dict({key: saved[f"{name}.{key}"] for key in network.state_dict()})
        return network.requires_grad_(False).to("cuda" if uses_cuda(accelerator) else "cpu")

    with torch.random.fork_rng(devices=[]):
        return _gan_of(dataset).load(settings, dataset, trained)


def portable_sampler(run: Run, config: Config) -> Sampler:
    """With the built-in transform. LTFAT gives the same sound, and may not be on this machine."""
    return load_sampler(run.gan, config.gan.model_copy(update={"transform": "builtin"}), Dataset(run))
