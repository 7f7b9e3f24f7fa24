"""Sets Lightning's trainer up for the hardware that was asked for."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import lightning
import torch
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.strategies import DDPStrategy

from smf.errors import SmfError
from smf.run.settings import Hardware
from smf.stages.training.cluster import choose_backend, find_cluster

_PRECISIONS = {"32": "32-true", "16": "16-mixed", "bf16": "bf16-mixed"}


def make_trainer(hardware: Hardware, **options: Any) -> lightning.Trainer:
    precision = _PRECISIONS.get(hardware.precision, hardware.precision)
    if precision not in _PRECISIONS.values():
        raise SmfError(f"--precision should be one of {', '.join(_PRECISIONS.values())}, not '{precision}'.")
    cluster = find_cluster()
    devices = hardware.devices or (cluster.size // cluster.nodes if cluster else 1)
    nodes = hardware.nodes or (cluster.nodes if cluster else 1)
    if nodes > 1 and not cluster:
        raise SmfError(f"--nodes {nodes} needs a launcher: start the command with torchrun or srun.")

    # Not Apple's GPU unless it is asked for: networks this small suit the CPU, which has the C core.
    automatic = "cuda" if uses_cuda("auto") else "cpu"
    accelerator = automatic if hardware.accelerator == "auto" else hardware.accelerator

    def build(strategy: DDPStrategy | str) -> lightning.Trainer:
        return lightning.Trainer(
            accelerator=accelerator,
            devices=devices,
            num_nodes=nodes,
            precision=precision,  # type: ignore[arg-type]
            strategy=strategy,
            plugins=cluster.environment() if cluster else LightningEnvironment(),
            max_epochs=1,
            use_distributed_sampler=False,
            enable_checkpointing=False,
            enable_progress_bar=False,
            enable_model_summary=False,
            **options,
        )

    try:
        trainer = build("auto")
        if cluster or trainer.num_devices > 1:
            # Spawned workers run the training alone, where Lightning's default repeats the whole command.
            # Unused parameters are normal here: stages not yet grown, and the other optimiser's network.
            trainer = build(
                DDPStrategy(
                    start_method="popen" if cluster else "spawn",
                    process_group_backend=choose_backend(uses_cuda(accelerator)),
                    find_unused_parameters=True,
                )
            )
    except (MisconfigurationException, ValueError, TypeError) as error:
        raise SmfError(f"Cannot train with that --accelerator, --devices or --nodes: {error}") from error
    if cluster and trainer.num_devices * nodes != cluster.size:
        raise SmfError(
            f"{cluster.size} processes were launched, "
            f"but --devices × --nodes is {trainer.num_devices * nodes}."
        )
    return trainer


def uses_cuda(accelerator: str) -> bool:
    return accelerator in ("auto", "gpu", "cuda") and torch.cuda.is_available()


def check_hardware(hardware: Hardware) -> None:
    """Raises now what training would raise later."""
    with quiet_lightning():
        make_trainer(hardware, logger=False)


@contextmanager
def quiet_lightning() -> Iterator[None]:
    with warnings.catch_warnings():
        silence_tips()
        yield


def silence_tips() -> None:
    """Lightning's tips are for whoever writes the training code, not for whoever runs it."""
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    warnings.filterwarnings("ignore", module="lightning")
