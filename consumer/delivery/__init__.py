"""From the outbox of each route to its receiver."""
