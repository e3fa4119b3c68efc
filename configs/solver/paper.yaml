# The paper's Algorithm 1 as written: stochastic oracles and no local search.
name: paper
