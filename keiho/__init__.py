"""keiho for programs."""
