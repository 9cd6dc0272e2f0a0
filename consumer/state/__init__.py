"""What is in force, and the pure functions that decide what changed."""
