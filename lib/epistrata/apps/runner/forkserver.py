"""A process that loads the library once, and then forks a fresh kernel for each notebook.

Imports and Numba's cache cost a notebook more than most of them spend on their own work. A fork has
both in memory and shares nothing else with its siblings. ``kernels.py`` starts this process. Each line
that it sends is a kernel's folder and arguments, as JSON; each line of the reply is a process id.
"""

import gc
import json
import os
import signal
import sys
from contextlib import suppress
from importlib import import_module

import numpy as np

import epistrata as ep

from ...files import scratch_folder

_USUAL = ("ipykernel.kernelapp", "seaborn", "epistrata.exercises", "epistrata.replication")


def _load_integrator() -> None:
    for imports in (None, {0.0: 1e-5}):  # runs with events have a version of their own
        ep.published_model().simulate(1, imports=imports).peak  # noqa: B018 (reading a run solves it)


def _load_all_but_the_integrator() -> None:
    # A kernel asks for this backend as it starts, which is too late once matplotlib is loaded.
    os.environ.setdefault("MPLBACKEND", "module://matplotlib_inline.backend_inline")
    for name in _USUAL:
        import_module(name)
    ep.country_model("Germany", rates="standard").final_size()
    model = ep.published_model()
    with scratch_folder() as folder:
        ep.Outputs(folder)("figure", ep.plots.lines({"rates": model.contact_rates}))
    model.scenario(1, infectious=1e-5).slopes(model.system, "I", np.ones(1), np.ones((1, 9)), 1e-6)


def load() -> None:
    """Do what nearly every notebook begins with. The first time, this compiles the engine."""
    _load_all_but_the_integrator()
    _load_integrator()


def _load_on_two_cores() -> None:
    """As ``load``. The integrator takes as long to compile as all the rest, so a fork caches it meanwhile."""
    ep.published_model()
    if (pid := os.fork()) == 0:
        try:
            _load_integrator()
        finally:
            os._exit(0)
    _load_all_but_the_integrator()
    os.waitpid(pid, 0)
    _load_integrator()


def _serve() -> tuple[str, list[str]]:
    """Fork on each request. Only the forks return, with their folder and arguments."""
    with open(os.dup(0)) as requests, open(os.dup(1), "w", buffering=1) as replies:
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)  # nothing that is printed may pass for a reply
        gc.disable()
        _load_on_two_cores()
        gc.freeze()  # the forks' collectors then pass over all that is loaded
        gc.enable()
        with suppress(BrokenPipeError):
            for request in requests:
                if (pid := os.fork()) == 0:
                    return tuple(json.loads(request))
                print(pid, file=replies)
        # The command has ended, or was killed. Collect the kernels that are done, and end the rest.
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
        os.killpg(os.getpid(), signal.SIGKILL)
    raise SystemExit


if __name__ == "__main__":
    del sys.path[0]  # a kernel puts its own folder there
    folder, sys.argv[1:] = _serve()
    os.chdir(folder)
    import_module("ipykernel.kernelapp").launch_new_instance()
