"""The C engine, and Model, Voice, Player and the model file over it. Nothing here imports torch."""
