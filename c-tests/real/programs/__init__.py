"""Real programs, each run on heddle with its results checked."""
