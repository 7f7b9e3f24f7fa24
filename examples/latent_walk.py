"""Draws two sounds from a run's GAN, walks from one latent to the other, and draws the spectrograms.

python examples/latent_walk.py RUN

It writes walk.png and walk.wav.
"""

import sys

import numpy as np
import soundfile
from matplotlib.figure import Figure

import smf

gan = smf.load_gan(sys.argv[1])
first, last = gan.latents(2, seed=0)
shares = np.linspace(0, 1, 6)
latents = [first + share * (last - first) for share in shares]

figure = Figure((12, 3), layout="constrained")
for axes, share, latent in zip(figure.subplots(1, len(shares), sharey=True), shares, latents, strict=True):
    decibels = gan.spectrogram(latent)
    extent = 0, 0.008 * decibels.shape[1], 0, gan.rate / 2000
    axes.imshow(decibels, origin="lower", aspect="auto", extent=extent, vmin=-70, vmax=0)
    axes.set(title=f"{share:.0%}", xlabel="Seconds")
figure.supylabel("kHz")
figure.savefig("walk.png")
soundfile.write("walk.wav", np.concatenate([gan.sound(latent) for latent in latents]), gan.rate)
