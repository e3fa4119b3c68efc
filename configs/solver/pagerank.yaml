# The people with the highest PageRank.
name: pagerank
