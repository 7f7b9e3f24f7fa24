"""A folder for each stage. Stages hand each other files in the run's folder."""
