"""The read-only HTTP side: probes, metrics, the API and the status page."""
