"""Monte Carlo: reverse-reachable (RR) sets to choose seeds, and cascades to score them."""
