"""What every source shares: the cache of signals, the examples, their splits and their batches."""
