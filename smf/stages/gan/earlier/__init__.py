"""What only runs of the first release need: the band GAN on whole clips, and the ways of rendering it."""
