"""Learning rules, one file each: pure `init` and `step`, with no I/O and no batching."""
