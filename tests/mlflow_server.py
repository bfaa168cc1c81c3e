"""MLflow's own server, on a free port of this machine."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from types import SimpleNamespace

import requests


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def mlflow_server(*arguments, folder=None, port=None):
    """Run `mlflow ARGUMENTS` in the folder. Yields its `address`, and `stop` to end it early."""
    port = port or free_port()
    process = subprocess.Popen(
        [sys.executable, "-m", "mlflow", *arguments, "--port", str(port), "--workers", "1"],
        cwd=folder,
        env=os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"},
        start_new_session=True,
    )

    def stop():
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    try:
        address = f"http://127.0.0.1:{port}"
        _wait_for(address, process)
        yield SimpleNamespace(address=address, stop=stop)
    finally:
        stop()


def _wait_for(address, process):
    for _ in range(480):
        try:
            requests.get(f"{address}/health", timeout=120)
            return
        except requests.ConnectionError:
            if process.poll() is not None:
                break
            time.sleep(0.5)
    raise AssertionError("the MLflow server did not start")
