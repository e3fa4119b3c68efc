# The paper's algorithm on exact gradients of the samples, then a local search.
name: frank_wolfe
