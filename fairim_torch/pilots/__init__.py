"""What a pilot says about p: its posterior, and checks of the model. Nothing is solved here."""
