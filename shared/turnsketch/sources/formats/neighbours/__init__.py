"""Tells and splits lists of neighbours, for the format `adjacency_list`."""
