"""The progressive WGAN that learns the recordings as log-magnitude spectrograms."""
