"""Fairness concepts. Each module with a CONCEPT is one value of the key `concept`."""
