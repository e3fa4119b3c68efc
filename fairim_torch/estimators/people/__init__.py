"""Each person's own chance of being reached, for those who turn out to be worst off."""
