"""The keiho daemon."""
