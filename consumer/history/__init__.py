"""The history: a SQLite file that is filled from a stream in the store, and what is read from it."""
