"""Execute one notebook with papermill, in a process of its own.

It reads its job as one line of JSON, works in the current folder, and reports as lines of JSON.
When its standard input closes, it kills the kernel and ends: that stops it on every system, and
also when the runner itself is killed.
"""

import json
import os
import shutil
import sys
import tempfile
import threading
from pathlib import Path
from typing import Any

import nbformat
import papermill
from ipykernel.kernelspec import get_kernel_dict
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from brandchoice.workbook.blame import ERROR_VARIABLE
from brandchoice.workbook.folder import EXECUTED

_KERNEL_ARGUMENTS = ["--HistoryManager.enabled=False", "--ext=brandchoice.workbook.blame"]
_LONGEST_SOCKET_FOLDER = 90  # bytes: macOS allows 103 for a socket's whole path, and Linux 107


class OwnKernel(AsyncKernelManager):
    """This very interpreter, whatever kernelspecs the user has installed."""

    @property
    def kernel_spec(self) -> KernelSpec:
        return KernelSpec(**get_kernel_dict(extra_arguments=_KERNEL_ARGUMENTS))


def _say(**message: Any) -> None:
    print(json.dumps(message), flush=True)


def _manager(sockets: str) -> OwnKernel:
    """Sockets in a private folder cannot race for ports, so they are used where they can be."""
    if os.name == "posix" and len(os.fsencode(sockets)) <= _LONGEST_SOCKET_FOLDER:
        return OwnKernel(transport="ipc", ip=str(Path(sockets, "k")))
    encrypted = "transport_encryption" in OwnKernel.class_trait_names()
    return OwnKernel(transport_encryption="auto") if encrypted else OwnKernel()


def _stop_with_the_runner(manager: OwnKernel, sockets: str, pipe: int) -> None:
    while os.read(pipe, 1024):
        pass
    if process := getattr(manager.provisioner, "process", None):
        process.kill()
    shutil.rmtree(sockets, ignore_errors=True)
    os._exit(130)


def main() -> None:
    job = json.loads(sys.stdin.buffer.readline())
    pipe = os.dup(0)  # on Windows, a pending read of standard input itself blocks loading a DLL
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    notebook = nbformat.read(job["notebook"], as_version=4)
    if job["parameters"].get("data") is not None:
        notebook.cells = [
            c for c in notebook.cells if "paper-only" not in c.metadata.get("tags", ())
        ]
    nbformat.write(notebook, EXECUTED)
    recorded = Path("error.json").resolve()
    os.environ[ERROR_VARIABLE] = str(recorded)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as sockets:
        manager = _manager(sockets)
        threading.Thread(
            target=_stop_with_the_runner, args=(manager, sockets, pipe), daemon=True
        ).start()
        try:
            papermill.execute_notebook(
                EXECUTED,
                EXECUTED,
                job["parameters"],
                kernel_name="python3",
                progress_bar=False,
                request_save_on_cell_execute=False,
                start_timeout=180,
                km=manager,
                resources={"metadata": {"path": job["cwd"]}},
                on_cell_start=lambda cell_index, **_: _say(done=cell_index / len(notebook.cells)),
            )
        except papermill.PapermillExecutionError as error:
            told = {"kind": error.ename, "error": error.evalue}
            _say(**(json.loads(recorded.read_bytes()) if recorded.exists() else told))
        except Exception as error:
            _say(kind="", error=f"{type(error).__name__}: {error}")
        finally:
            if process := getattr(manager.provisioner, "process", None):
                process.kill()
                process.wait()


if __name__ == "__main__":
    main()
