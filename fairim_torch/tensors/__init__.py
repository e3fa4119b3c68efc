"""The entry points that return tensors, with people in the order in which the caller gave them."""
