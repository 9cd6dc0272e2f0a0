"""Decides which routes hear of what."""
