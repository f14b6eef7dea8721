"""What the generators use: point spacing, wing planforms, cowl shapes and the recognition of wedges."""
