"""What the generators use: their input and result, point spacing, planforms, cowls and the recognition of wedges."""
