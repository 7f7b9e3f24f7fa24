"""Signal processing on NumPy arrays. Nothing here imports torch."""

SAMPLE_RATE = 16_000
CLIP_SAMPLES = 16_384
