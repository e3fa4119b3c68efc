# The most people reached, with every group at a fraction, or named groups at their targets.
name: floor
fraction: null
targets: null
