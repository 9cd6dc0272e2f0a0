"""Keeps asking until a person has answered an alert."""
