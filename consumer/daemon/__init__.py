"""Runs the stages. `assembly.py` wires a replica, and `term.py` shows the way of a telegram."""
