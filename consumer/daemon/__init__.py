"""Wires the stages together. `daemon.py` shows the whole way of a telegram."""
