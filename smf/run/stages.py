"""The stages of a build."""

from enum import StrEnum


class Stage(StrEnum):
    """In order. A value is the stage's name in a run's record, and its section of the settings."""

    DATASET = "dataset"
    AUGMENT = "augment"
    GAN = "gan"
    EXPLORE = "explore"
    MESH = "mesh"
    RNN = "rnn"
    REPORT = "report"


STAGES = tuple(Stage)
COMMANDS = {
    Stage.DATASET: "prepare",
    Stage.AUGMENT: "augment",
    Stage.GAN: "train-gan",
    Stage.EXPLORE: "explore",
    Stage.MESH: "mesh",
    Stage.RNN: "train-rnn",
    Stage.REPORT: "evaluate",
}
ACTIVITIES = {
    Stage.DATASET: "Reading the recordings",
    Stage.AUGMENT: "Adding synthetic takes",
    Stage.GAN: "Training the GAN",
    Stage.EXPLORE: "Drawing candidates",
    Stage.MESH: "Building the mesh",
    Stage.RNN: "Training the model",
    Stage.REPORT: "Measuring the model",
}
