"""Triangle counters for graphs whose edges are inserted and deleted."""
