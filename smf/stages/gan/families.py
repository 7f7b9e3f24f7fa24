"""Which GAN learns each kind of sound: the one place where that is decided."""

from typing import Any

import torch
from torch import nn

from smf.run.folder import Run, TrainingFolder
from smf.run.settings import Config, GanSettings
from smf.sounds.kind import Kind
from smf.sounds.notes.kind import Notes
from smf.sounds.textures.kind import Textures
from smf.stages.gan import networks
from smf.stages.gan.batches import ClipBatches
from smf.stages.gan.carriers import module as carriers
from smf.stages.gan.carriers.sampler import CarrierSampler
from smf.stages.gan.module import GanModule
from smf.stages.gan.notes import module as notes
from smf.stages.gan.notes.sampler import NoteSampler
from smf.stages.gan.sampler import SpectrumSampler
from smf.stages.gan.sampling import Sampler
from smf.stages.prepare.store import Dataset
from smf.stages.training.checkpoint import load_checkpoint
from smf.stages.training.trainer import uses_cuda


def make_module(settings: GanSettings, real: Dataset, synthetic: Dataset) -> GanModule:
    shorter = settings.model_copy(update={"steps": max(1, round(settings.steps * settings.contour_share))})
    match real.kind:
        case Notes() as kind:
            return notes.NoteModule(shorter, kind, real)
        case Textures():
            return carriers.CarrierModule(shorter, real, synthetic)
    return GanModule(settings, real.kind, ClipBatches([real, synthetic], settings))


def load_sampler(
    folder: TrainingFolder, settings: GanSettings, kind: Kind, accelerator: str = "cpu"
) -> Sampler:
    """Over the averaged generator and any encoder. Of GPUs, it uses only CUDA's."""
    saved = load_checkpoint(folder)["state_dict"]
    device = "cuda" if uses_cuda(accelerator) else "cpu"

    def trained(network: nn.Module, name: str = "average") -> Any:
        network.load_state_dict({key: saved[f"{name}.{key}"] for key in network.state_dict()})
        return network.requires_grad_(False).to(device)

    with torch.random.fork_rng(devices=[]):
        match kind:
            case Notes():
                return NoteSampler(trained(notes.make_generator(settings, kind)), kind)
            case Textures():
                return CarrierSampler(trained(carriers.make_generator(settings, kind)), None, settings)
        generator, encoder = networks.make_generator(settings, kind), networks.make_encoder(settings, kind)
        return SpectrumSampler(trained(generator), encoder and trained(encoder, "encoder"), settings)


def portable_sampler(run: Run, config: Config, kind: Kind) -> Sampler:
    """With the built-in transform. LTFAT gives the same sound, and may not be on this machine."""
    return load_sampler(run.gan, config.gan.model_copy(update={"transform": "builtin"}), kind)
