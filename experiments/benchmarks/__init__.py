"""The product against its targets and its peers. See `python -m experiments.benchmarks --help`."""
