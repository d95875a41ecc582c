"""How JSON becomes rows: its values as cells, its blocks read quickly, and its whole documents."""
