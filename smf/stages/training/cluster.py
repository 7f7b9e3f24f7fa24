"""Several copies of one command, as torchrun and SLURM's srun start them.

The first copy leads: it alone runs the stages and writes the run. The others wait until it calls them to
train. torch is imported only once a launcher has been found.
"""

import os
import sys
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
        from lightning.pytorch.plugins.environments import TorchElasticEnvironment

        if self.slurm:
            _describe_as_torchrun(self)
        return TorchElasticEnvironment()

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
        shares = env.get("SLURM_STEP_TASKS_PER_NODE", "")  # such as 4(x2),3
        if len({share.partition("(")[0] for share in shares.split(",")}) > 1:
            raise SmfError(
                f"srun spread the tasks unevenly over the nodes: {shares}. Give it --ntasks-per-node."
            )
        return Cluster(int(env["SLURM_PROCID"]), size, int(env["SLURM_STEP_NUM_NODES"]), slurm=True)
    return None


def is_follower() -> bool:
    cluster = find_cluster()
    return cluster is not None and cluster.rank > 0


def choose_backend(on_cuda: bool) -> str:
    """How processes share their gradients. PyTorch for Windows has no NCCL, and may have no libuv, which
    this turns off."""
    import torch.distributed

    if sys.platform == "win32":
        os.environ.setdefault("USE_LIBUV", "0")
    return "nccl" if on_cuda and torch.distributed.is_nccl_available() else "gloo"


def _describe_as_torchrun(cluster: Cluster) -> None:
    """Lightning's own reading of SLURM's variables refuses `srun -n`, and takes the job for the step."""
    from lightning.pytorch.plugins.environments import SLURMEnvironment

    env = os.environ
    nodes = env.get("SLURM_STEP_NODELIST") or env.get("SLURM_NODELIST", "127.0.0.1")
    job, step = (int(env.get(name, 0)) for name in ("SLURM_JOB_ID", "SLURM_STEP_ID"))
    env.setdefault("MASTER_ADDR", SLURMEnvironment.resolve_root_node_address(nodes))
    env.setdefault("MASTER_PORT", str(15_000 + (job + 101 * step) % 10_000))  # a node may run several
    env.update(
        RANK=str(cluster.rank),
        WORLD_SIZE=str(cluster.size),
        LOCAL_RANK=env["SLURM_LOCALID"],
        GROUP_RANK=env["SLURM_NODEID"],
    )


@cache
def _channel(cluster: Cluster) -> Any:
    """Joins the process group, which Lightning then finds ready, and adds a patient one for messages."""
    import torch.distributed

    environment = cluster.environment()
    os.environ["MASTER_ADDR"] = environment.main_address
    os.environ["MASTER_PORT"] = str(environment.main_port)
    backend = "cpu:gloo,cuda:nccl" if choose_backend(torch.cuda.is_available()) == "nccl" else "gloo"
    torch.distributed.init_process_group(backend, rank=cluster.rank, world_size=cluster.size)
    return torch.distributed.new_group(backend="gloo", timeout=_PATIENCE)
