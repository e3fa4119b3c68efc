# The people with the most outgoing arcs in each group, as many as it has seats.
name: group_degree
