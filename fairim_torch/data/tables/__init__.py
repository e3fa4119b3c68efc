"""What a table means: its header, its layout, and whom its rows describe."""
