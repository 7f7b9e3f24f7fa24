"""Texture synthesis: new takes of a recording, by matching the Gram matrices of random filters."""
