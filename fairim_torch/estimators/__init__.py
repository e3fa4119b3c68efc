"""Where a problem's values come from. `interface` has the protocol that each kind follows."""
