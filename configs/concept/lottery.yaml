# The worst group's expected fraction, over a distribution of seed sets.
name: lottery
