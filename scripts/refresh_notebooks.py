"""Run notebooks and store their outputs in them, for nbval to compare with.

Usage: python scripts/refresh_notebooks.py [NOTEBOOK ...]
"""

import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat

from epistrata.apps.execute import compile_engine, execute, read_notebook
from epistrata.files import write_whole
from epistrata.model.parallel import cores
from epistrata.paths import NOTEBOOKS


def refresh(path: Path) -> bool:
    """Copy the outputs alone, since papermill's timings would change the file on every run."""
    started, notebook = time.perf_counter(), read_notebook(path)
    try:
        done = execute(path, save=False).notebook
    except ValueError as error:
        print(error, file=sys.stderr)
        return False
    for cell, ran in zip(notebook.cells, done.cells, strict=True):
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = ran.outputs, ran.execution_count
            for output in cell.outputs:  # a widget dies with its kernel
                output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
    write_whole(path, (nbformat.writes(notebook) + "\n").encode())
    print(f"{time.perf_counter() - started:5.1f} s  {path.name}", flush=True)
    return True


def main() -> None:
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    stored = sorted([*NOTEBOOKS.glob("*.ipynb"), *NOTEBOOKS.glob("solutions/*.ipynb")])
    compile_engine()
    with ThreadPoolExecutor(cores()) as pool:
        results = list(pool.map(refresh, [Path(name).resolve() for name in sys.argv[1:]] or stored))
    sys.exit(not all(results))


if __name__ == "__main__":
    main()
