"""Where trials run: local processes, an executor, Dask or Slurm."""
