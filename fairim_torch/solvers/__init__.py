"""Ways to choose seeds. Each module with a SOLVER is one value of the key `solver`."""
