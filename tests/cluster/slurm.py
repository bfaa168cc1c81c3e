"""A Slurm cluster of one node, whose daemons live in one folder and listen on loopback alone."""

import getpass
import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil

from tests.mlflow_server import free_port

PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch", "scontrol")

# `config_overrides` lets the node claim more than it has. The two `InAddrAny` parameters make the
# daemons bind to the node's address, and not to every interface.
CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={controller_port}
SlurmdPort={node_port}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket,cred_expire=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
KillWait=5
GresTypes=gpu
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=70000 Gres=gpu:2
PartitionName=gpu Nodes=ALL Default=YES State=UP
"""
# Slurm counts a GPU by its device file. These two stand for cards, and no job opens them.
GPUS = "Name=gpu File=/dev/null\nName=gpu File=/dev/zero\n"


def wait_until(condition, what, seconds=600):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.2)
    return value


def slurm(*command):
    """The output of one of Slurm's commands."""
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


@contextmanager
def private_cluster():
    """Start the daemons and yield them. Meanwhile, Slurm's commands reach this cluster alone."""
    missing = [program for program in PROGRAMS if not shutil.which(program)]
    assert not missing, f"{missing} not found. On Debian: apt install slurmctld slurmd munge"
    with ExitStack() as stack:
        # Not pytest's folder: a socket's path must be short.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        _write_configuration(folder)
        os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
        stack.callback(os.environ.pop, "SLURM_CONF")
        files = ("socket", "key-file", "pid-file", "seed-file")
        paths = [f"--{file}={folder}/munge.{file}" for file in files]
        daemons = [stack.enter_context(_daemon("munged", "--foreground", *paths))]
        wait_until((folder / "munge.socket").exists, "munged", 60)
        daemons += [stack.enter_context(_daemon(name, "-D")) for name in ("slurmctld", "slurmd")]
        wait_until(_is_idle, "the node", 120)
        stack.callback(cancel_jobs)
        yield daemons


def cancel_jobs():
    """Leave the queue empty."""
    slurm("scancel", "--partition=gpu")
    wait_until(lambda: not slurm("squeue", "--noheader"), "the jobs to end", 120)


def _write_configuration(folder):
    folder.chmod(0o755)  # munged insists that all can reach its socket
    (folder / "munge.key-file").touch(0o600)
    (folder / "munge.key-file").write_bytes(os.urandom(128))
    (folder / "state").mkdir()
    (folder / "spool").mkdir()
    (folder / "gres.conf").write_text(GPUS)
    (folder / "slurm.conf").write_text(
        CONFIGURATION.format(
            folder=folder,
            host=socket.gethostname().partition(".")[0],
            user=getpass.getuser(),
            controller_port=free_port(),
            node_port=free_port(),
        )
    )


@contextmanager
def _daemon(*command):
    process = psutil.Popen(command)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(30)
        except psutil.TimeoutExpired:
            process.kill()


def _is_idle():
    states = subprocess.run(["sinfo", "--noheader", "--format=%t"], capture_output=True, text=True)
    return states.stdout.strip() == "idle"
