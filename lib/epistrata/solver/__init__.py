"""The numerical engine, which works on plain arrays and knows no labels.

Read the first three modules in order. The others can wait until one of those calls them.

- ``flows``: a compartmental model as arrays, and its next-generation matrix.
- ``series``: the differential equations, and one step of the Taylor-series method.
- ``driver``: the loop that takes a run from step to step.
- ``events``: policies, imported cases and vaccine doses.
- ``merging``: steps within which many queues for doses run empty.
- ``age_progression``: ageing, and its effect on the infectious days and on the stationary state.
- ``polynomials``: peaks and threshold crossings within a step.
- ``adjoint``: exact derivatives of a run.
- ``calls``: the entry points, which allocate arrays and raise errors for the compiled code.
- ``equilibria``: the spectral radius, the final size and the endemic state, which need no run.
- ``lanes``, ``compiling`` and ``arrays``: SIMD arithmetic, Numba's settings and the array types.

Numba compiles the inner loops. To step through them in a debugger, set the environment variable
``NUMBA_DISABLE_JIT=1`` before Python starts, and put a breakpoint in ``driver.integrate``.

The docstrings give array shapes in these terms:

- *groups*: the number of groups in the population.
- *width*: that number rounded up to a multiple of four, by adding empty groups (see ``lanes``).
- *rows*: the number of compartments and counters in a state. The last row counts infections.
- *size*: the length of a state, which is rows × width.

A *state* is a flat vector that holds one row after another. Each entry is a share of its own group.
A *place* is an index into a state, so row ``r`` of group ``g`` has the place ``r * width + g``.
"""
