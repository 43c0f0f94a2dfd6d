"""Layer 3: models, their runs and their outcomes, labelled by group."""
