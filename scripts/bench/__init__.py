"""Benchmarks. Run one with `scripts/benchmark NAME`; docs/benchmarks.md has their methods and results."""
