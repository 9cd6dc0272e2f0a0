"""Runs the stages. `assembly.py` wires a replica, and `leader.py` shows the way of a telegram."""
