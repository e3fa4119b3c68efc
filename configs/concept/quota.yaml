# The most people reached, with seats for each group: by its size, or as given.
name: quota
seats: null
