"""Run one notebook through papermill, in a kernel of this very Python."""

import logging
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from traitlets.config import Config

from ..files import scratch_folder
from ..values.checks import unknown

_CELL_TIMEOUT = 1_800
_LONGEST_SOCKET_PATH = 95


class NotebookError(ValueError):
    """A notebook did not run to its end. ``cause`` is the error's own message."""

    def __init__(self, message: str, cause: str) -> None:
        super().__init__(message)
        self.cause = cause


class Executed(NamedTuple):
    """A notebook with its outputs, and the files that it saved."""

    notebook: nbformat.NotebookNode
    files: dict[str, bytes]


class _OwnKernel(AsyncKernelManager):
    """Ignores the kernels that the user has installed."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options, kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))


def _sockets_in(folder: Path) -> Config:
    """Talk to the kernel through files, where the system allows, so that no network port is opened."""
    if os.name != "posix" or len(os.fsencode(folder)) > _LONGEST_SOCKET_PATH:
        return Config()
    return Config({"KernelManager": {"transport": "ipc", "ip": str(folder / "k")}})


def read_notebook(path: Path) -> nbformat.NotebookNode:
    """The notebook in a file."""
    try:
        return nbformat.read(path, as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise ValueError(f"{path.name} is not a readable notebook ({error}); repair or remove it.") from None


def parameter_names(notebook: nbformat.NotebookNode) -> list[str]:
    """The names that its parameters cell sets."""
    cells = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ()))
    return [name for cell in cells for name in re.findall(r"^(\w+)(?::[^=\n]+)? *=", cell.source, re.M)]


def execute(path: Path, parameters: dict[str, Any] | None = None, *, save: bool = True) -> Executed:
    """Run a notebook in its own folder. With ``save``, collect what it writes to its ``output_dir``."""
    notebook, parameters = read_notebook(path), dict(parameters or {})
    names = parameter_names(notebook)
    for name in parameters.keys() - names:  # papermill would only warn
        raise unknown(name, names, f"In {path.name}, the parameter")
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    with scratch_folder() as folder:
        if save and "output_dir" in names:
            parameters["output_dir"] = str(folder)
        try:
            done = papermill.execute_notebook(
                notebook,
                None,
                parameters,
                kernel_name="python3",
                language="python",
                progress_bar=False,
                coalesce_streams=True,
                execution_timeout=_CELL_TIMEOUT,
                kernel_manager_class=_OwnKernel,
                config=_sockets_in(folder),
                extra_arguments=["--IPKernelApp.log_level=CRITICAL"],
                resources={"metadata": {"path": str(path.parent)}},
            )
        except papermill.PapermillExecutionError as error:
            where = f"{path.name} failed at In [{error.exec_count}]"
            raise NotebookError(f"{where} with {error.ename}: {error.evalue}", error.evalue) from None
        except (DeadKernelError, RuntimeError, TimeoutError) as error:
            cause = f"The kernel stopped or timed out ({error}); check the memory left, and run it again."
            raise NotebookError(f"{path.name} failed. {cause}", cause) from None
        return Executed(done, {f.name: f.read_bytes() for f in sorted(folder.iterdir()) if f.is_file()})


def compile_engine() -> None:
    """Fill Numba's cache once, so that kernels started side by side need not each compile."""
    from ..datasets.published import published_model

    published_model().simulate(1)
    published_model().final_size()
