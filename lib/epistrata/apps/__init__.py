"""Layer 6: the command line, the notebook runner, the report and the explorer."""
