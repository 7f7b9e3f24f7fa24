"""New takes of the recordings, as extra data for the GAN."""
