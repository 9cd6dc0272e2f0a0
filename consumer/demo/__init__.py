"""A stand-in for JMA and the telegrams it serves, for the demo, the tests and the benchmarks."""
