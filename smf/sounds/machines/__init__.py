"""Machines: textures that have a cycle, or steady tones."""
