"""How Numba compiles this folder."""

import hashlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, but NaN still means NaN. Compiled code allocates nothing, so it can do without
# reference counting, which would lengthen both the compiling and the run.
_compile: Callable[..., Any] = partial(
    njit,
    error_model="numpy",
    fastmath={"reassoc", "contract", "nsz"},
    _nrt=False,
    no_cfunc_wrapper=True,
)
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_VERSION = hashlib.sha256(_SOURCES).hexdigest()[:8]


def compiled(function: Function, variant: str = "") -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk if possible."""
    # Numba notices edits to a function's own file only. It files the cache under the function's name,
    # so a name that depends on the whole folder makes it notice edits to the functions called too.
    function.__qualname__ = f"{function.__name__}{variant}_{_VERSION}"
    try:
        return _compile(function, cache=True, nogil=True)
    except RuntimeError:  # no folder can be written, so each process compiles for itself
        return _compile(function, nogil=True)


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls. Numba's rewrites serve whole-array arithmetic."""
    return _compile(function, no_cpython_wrapper=True, no_rewrites=True)
