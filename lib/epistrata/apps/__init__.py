"""Layer 7: the command line, the notebook runner, the report and the explorer."""
