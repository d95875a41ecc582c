"""Has the files of one input read alike: files with the same columns share a plan, and misfits are refused.

Start at `planned_tables`.
"""
