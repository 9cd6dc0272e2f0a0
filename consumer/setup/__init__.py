"""`keiho setup`: a server of its own, whose page writes the configuration and starts the daemon."""
