# Diversity constraints: each group gets what it could reach alone with its share of the seeds.
name: dc
