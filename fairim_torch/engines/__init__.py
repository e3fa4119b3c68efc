"""Engines draw RR sets and run cascades. All give the same ones; see `interface`."""
