"""The CPU's engine: compiled loops."""
