"""Builds the telegrams that the demo and drills play, valid by JMA's schema. One module per family."""
