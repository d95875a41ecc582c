"""Triangle counters for graphs whose edges are inserted and deleted. See docs/triangles.md.

- `wedges/` is `triangles`, the counter that needs only a budget.
- `max_degree.py` and `bounded_length.py` are the paper's counters, and `anchor_counter.py` is what they share.
- `exact.py` stores the whole graph. It shares `questions.py` and `clustering.py` with `triangles`.
"""
