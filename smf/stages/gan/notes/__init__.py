"""The GAN for whole notes: a latent, a pitch and a velocity give a note's shape, and so its carrier."""
