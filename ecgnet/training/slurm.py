"""Training under Slurm: who starts the processes, and what a job does when it is warned of its end."""

import contextlib
import os
import signal
import subprocess
from collections.abc import Iterator, Mapping
from typing import Any

from ecgnet.console import say
from ecgnet.errors import EcgnetError


def srun_tasks() -> int:
    """How many copies of this command srun has started. Only a job step has the variable, and the batch script not."""
    is_shell = os.environ.get("SLURM_JOB_NAME") in ("bash", "interactive")  # as Lightning tells one
    if is_shell or "TORCHELASTIC_RUN_ID" in os.environ:
        return 1
    return int(os.environ.get("SLURM_STEP_NUM_TASKS", 1))


def cores_of_task() -> int | None:
    """The cores that Slurm gave this one of several tasks, if it says."""
    cores = os.environ.get("SLURM_CPUS_PER_TASK")
    return int(cores) if cores and srun_tasks() > 1 else None


def for_tasks(trainer: Mapping[str, Any]) -> dict[str, Any]:
    """The `trainer` settings with a device for each of srun's tasks. Settings that contradict the tasks are refused."""
    tasks, settings = srun_tasks(), dict(trainer)
    if tasks == 1:
        if "SLURM_JOB_ID" in os.environ and settings.get("num_nodes", 1) > 1 and not _has_own_launcher():
            raise EcgnetError("trainer.num_nodes needs a task for each device of each node. Start it with srun.")
        return settings
    nodes = int(os.environ.get("SLURM_STEP_NUM_NODES", 1))
    each, devices = tasks // nodes, settings.get("devices", "auto")
    if tasks % nodes:
        raise EcgnetError(f"srun spread {tasks} tasks unevenly over {nodes} nodes. Use --ntasks-per-node.")
    if devices in ("auto", -1):
        settings["devices"] = devices = each
    if (len(devices) if isinstance(devices, list) else devices) != each or settings.get("num_nodes", 1) != nodes:
        raise EcgnetError(
            f"srun started {tasks} tasks on {nodes} node(s), and the run has trainer.devices={devices} on "
            f"{settings.get('num_nodes', 1)}. Add trainer=ddp trainer.devices={each} trainer.num_nodes={nodes} to "
            "train one model on all of them, or start one task with --ntasks=1."
        )
    return settings


def _has_own_launcher() -> bool:
    return "TORCHELASTIC_RUN_ID" in os.environ or "NODE_RANK" in os.environ


def cluster_plugins() -> list[Any]:
    """The Trainer's cluster environment under Slurm, in place of the one that Lightning would detect.

    That one takes every job for several tasks, and on SIGUSR1 leaves a checkpoint that any later run would load.
    """
    from lightning.pytorch.plugins.environments import LightningEnvironment, SLURMEnvironment

    class SrunTasks(SLURMEnvironment):
        @staticmethod
        def _validate_srun_variables() -> None:
            """`for_tasks` has checked them, and also takes `--ntasks`."""

        def validate_settings(self, num_devices: int, num_nodes: int) -> None:
            """Does nothing, since `for_tasks` has checked the settings."""

        def world_size(self) -> int:
            return srun_tasks()

    if "SLURM_NTASKS" not in os.environ or "TORCHELASTIC_RUN_ID" in os.environ:
        return []
    return [SrunTasks(auto_requeue=False) if srun_tasks() > 1 else LightningEnvironment()]


@contextlib.contextmanager
def stopping_on_warning(requeue: bool) -> Iterator[None]:
    """Under Slurm, SIGUSR1 stops the run as Ctrl-C does. With `requeue`, the job is first put back in the queue."""

    def stop(*_: Any) -> None:
        is_first = all(os.environ.get(name, "0") == "0" for name in ("SLURM_PROCID", "RANK", "LOCAL_RANK"))
        if requeue and not is_first:
            return  # Slurm ends this process when the first has requeued the job.
        if requeue:
            _requeue()
        raise KeyboardInterrupt

    if "SLURM_JOB_ID" not in os.environ or not hasattr(signal, "SIGUSR1"):
        yield
        return
    before = signal.signal(signal.SIGUSR1, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGUSR1, before)


def _requeue() -> None:
    job = os.environ["SLURM_JOB_ID"]
    if "SLURM_ARRAY_JOB_ID" in os.environ:  # The last task's own id is that of the whole array.
        job = f"{os.environ['SLURM_ARRAY_JOB_ID']}_{os.environ['SLURM_ARRAY_TASK_ID']}"
    say(f"Requeueing job {job}, which will continue from its last whole epoch.")
    try:
        subprocess.run(["scontrol", "requeue", job], check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        say(f"The job could not be requeued ({error}). Submit it again.")
