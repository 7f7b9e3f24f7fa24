"""Builds the networks for either GAN, band or image. Both answer to the same calls.

Spectrograms are (batch, frames, bins). `pitch` is each sound's place among the pitch classes, and is
ignored when there are none. A critic gives a Wasserstein score, (batch,), and pitch logits, (batch,
classes); its `groups` says how many separate batches have been joined end to end, and its `coarsen`
makes a real spectrogram as coarse as the generator's are at that growth.
"""

from smf.run.settings import GanSettings
from smf.sounds.kind import Kind
from smf.stages.gan.band import BandCritic, BandGenerator
from smf.stages.gan.encoder import Encoder
from smf.stages.gan.image import ImageCritic, ImageGenerator

Generator = BandGenerator | ImageGenerator


def make_generator(settings: GanSettings, kind: Kind) -> Generator:
    if settings.kind == "image":
        repeats = settings.padding == "repeat"
        return ImageGenerator(
            settings.latents, len(kind.pitches), settings.image_channels, kind.framing, repeats
        )
    return BandGenerator(settings.latents, len(kind.pitches), settings.channels, settings.width, kind.framing)


def make_critic(settings: GanSettings, kind: Kind) -> BandCritic | ImageCritic:
    if settings.kind == "image":
        return ImageCritic(len(kind.pitches), settings.image_channels, kind.framing)
    return BandCritic(len(kind.pitches), settings.channels, kind.framing.bins)


def make_encoder(settings: GanSettings, kind: Kind) -> Encoder | None:
    return (
        Encoder(settings.latents, len(kind.pitches), settings.width, kind.framing.bins)
        if settings.reconstruction
        else None
    )
