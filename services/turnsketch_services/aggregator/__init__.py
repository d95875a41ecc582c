"""The aggregator: combines the snapshots that a job's shards took at one position, and stores the answer."""
