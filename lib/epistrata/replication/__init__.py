"""Layer 6: the papers' scenarios, and their printed numbers beside ours."""
