"""Slow, plain twins of the kernels, written from the paper and the docs. They import nothing of ours."""
