# The most people reached, with no fairness.
name: total
