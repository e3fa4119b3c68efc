# The paper's algorithm on exact gradients of the samples, then a swap search.
name: frank_wolfe
