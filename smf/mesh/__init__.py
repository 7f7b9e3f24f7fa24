"""From the GAN's latent space to a playable surface: candidates, corners, smoothing and rendering."""

SIZE = 21  # nodes along each control
