"""Where a model plays: files, sound devices and exports. Nothing here imports torch."""
