"""Playing a model. Nothing here imports torch."""
