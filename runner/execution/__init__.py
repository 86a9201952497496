"""Doing the runs: one run, a batch on a worker, and the scheduling of batches, in this process or on Ray."""
