"""Candidate sounds from the GAN, for the designer to choose corners from."""
