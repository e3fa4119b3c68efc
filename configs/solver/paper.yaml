# The paper's Algorithm 1 as written: stochastic oracles and no swap search.
name: paper
