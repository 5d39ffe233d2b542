"""Long runs of independent jobs: on this machine's threads or an executor, with a checkpoint."""
