"""Speed, measured side by side with peers in one run. See docs/performance.md."""
