"""Running an estimation: threads or a cluster, progress, checkpoints and output files."""
