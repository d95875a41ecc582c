"""The task worker: runs queued tasks, one at a time."""
