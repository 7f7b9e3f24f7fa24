"""Texture synthesis: new takes of a recording, by matching the statistics of random filters."""
