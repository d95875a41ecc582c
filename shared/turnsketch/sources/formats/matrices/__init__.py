"""Turns a table that is a matrix, with a row and a column for each vertex, into a table of edges."""
