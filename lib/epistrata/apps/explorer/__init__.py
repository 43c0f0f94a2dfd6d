"""The explorer. ``page`` holds the widgets; what they compute is in plain functions beside it."""
