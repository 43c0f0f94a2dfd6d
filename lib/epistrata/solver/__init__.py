"""Layer 2: the compiled equations and their integrator, on plain arrays."""
