"""Opens a run's trained GAN."""

import torch

from smf.run.folder import TrainingFolder
from smf.run.settings import GanSettings
from smf.sounds.kind import Kind
from smf.stages.gan.carriers.sampler import CarrierSampler
from smf.stages.gan.networks import make_encoder, make_generator
from smf.stages.gan.sampler import Sampler
from smf.stages.training.checkpoint import load_checkpoint


def load_sampler(folder: TrainingFolder, settings: GanSettings, kind: Kind) -> Sampler:
    """The averaged generator and any encoder, on a GPU if there is one."""
    with torch.random.fork_rng(devices=[]):
        generator, encoder = make_generator(settings, kind), make_encoder(settings, kind)
    networks = torch.nn.ModuleDict({"average": generator, **({"encoder": encoder} if encoder else {})})
    saved = load_checkpoint(folder)["state_dict"]
    networks.load_state_dict({name: saved[name] for name in networks.state_dict()})
    networks.requires_grad_(False).to("cuda" if torch.cuda.is_available() else "cpu")
    return (CarrierSampler if kind.contour_size else Sampler)(generator, encoder, settings)
