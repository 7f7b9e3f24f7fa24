"""Builds the networks for either kind of GAN. Both kinds answer to the same calls.

Spectrograms are (batch, frames, bins). `pitch` is each sound's place among the pitch classes, and is
ignored when there are none. A critic gives a Wasserstein score, (batch,), and pitch logits, (batch,
classes); its `groups` says how many separate batches have been joined end to end, and its `coarsen`
makes a real spectrogram as coarse as the generator's are at that growth.
"""

from smf.gan.band import BandCritic, BandGenerator
from smf.gan.encoder import Encoder
from smf.gan.image import ImageCritic, ImageGenerator
from smf.settings import GanSettings

Generator = BandGenerator | ImageGenerator


def make_generator(settings: GanSettings, classes: int) -> Generator:
    if settings.kind == "image":
        return ImageGenerator(settings.latents, classes, settings.image_channels)
    return BandGenerator(settings.latents, classes, settings.channels, settings.width)


def make_critic(settings: GanSettings, classes: int) -> BandCritic | ImageCritic:
    if settings.kind == "image":
        return ImageCritic(classes, settings.image_channels)
    return BandCritic(classes, settings.channels)


def make_encoder(settings: GanSettings, classes: int) -> Encoder | None:
    return Encoder(settings.latents, classes, settings.width) if settings.reconstruction else None
