"""Several copies of one command, as torchrun and SLURM's srun start them.

The first copy leads: it alone runs the stages and writes the run. The others wait until it calls them to
train. torch is imported only once a launcher has been found.
"""

import os
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from typing import Any

from smf.errors import SmfError

_PATIENCE = timedelta(days=7)  # followers wait through every stage that is not training


@dataclass(frozen=True)
class Cluster:
    rank: int
    size: int
    nodes: int
    slurm: bool

    def environment(self) -> Any:
        from lightning.pytorch.plugins.environments import SLURMEnvironment, TorchElasticEnvironment

        return SLURMEnvironment(auto_requeue=False) if self.slurm else TorchElasticEnvironment()

    def join(self) -> None:
        _channel(self)

    def exchange(self, message: Any = None) -> Any:
        """Gives every copy the leader's `message`."""
        import torch.distributed

        box = [message]
        try:
            torch.distributed.broadcast_object_list(box, src=0, group=_channel(self))
        except RuntimeError as error:
            raise SmfError(
                "Another process of this job has stopped. The first node's output says why."
            ) from error
        return box[0]


def find_cluster() -> Cluster | None:
    env = os.environ
    if "TORCHELASTIC_RUN_ID" in env and (size := int(env["WORLD_SIZE"])) > 1:
        return Cluster(int(env["RANK"]), size, size // int(env["LOCAL_WORLD_SIZE"]), slurm=False)
    # A batch script sees SLURM_NTASKS too; only srun's tasks see the step's count.
    if (size := int(env.get("SLURM_STEP_NUM_TASKS", 1))) > 1:
        return Cluster(int(env["SLURM_PROCID"]), size, int(env["SLURM_STEP_NUM_NODES"]), slurm=True)
    return None


def is_follower() -> bool:
    cluster = find_cluster()
    return cluster is not None and cluster.rank > 0


@cache
def _channel(cluster: Cluster) -> Any:
    """Joins the process group, which Lightning then finds ready, and adds a patient one for messages."""
    import torch.distributed

    environment = cluster.environment()
    os.environ["MASTER_ADDR"], os.environ["MASTER_PORT"] = (
        environment.main_address,
        str(environment.main_port),
    )
    backend = (
        "cpu:gloo,cuda:nccl"
        if torch.cuda.is_available() and torch.distributed.is_nccl_available()
        else "gloo"
    )
    torch.distributed.init_process_group(backend, rank=cluster.rank, world_size=cluster.size)
    return torch.distributed.new_group(backend="gloo", timeout=_PATIENCE)
