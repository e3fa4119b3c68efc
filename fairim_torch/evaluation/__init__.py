"""From seeds to the figures that a user reads, on cascades that did not choose them."""
