"""The worker: runs its share of the shards of every job that uses its algorithms."""
