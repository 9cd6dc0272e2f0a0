"""The configuration: its types, and how it is read from a file, the environment and flags."""
