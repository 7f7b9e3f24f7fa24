"""What the training of both networks shares: the loop, checkpoints, logs and progress."""
