"""Measures the real `keiho run` on loopback, beside baselines. docs/performance.md gives the method."""
