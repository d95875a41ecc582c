"""Linear sketches: they take deletions, and merge and subtract exactly. See docs/linear.md."""
