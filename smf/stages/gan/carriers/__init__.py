"""The band GAN for textures with a contour: a latent gives a carrier with sparse events, and a contour."""
