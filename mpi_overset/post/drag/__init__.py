"""The far-field split of the drag into its induced, wave and spurious parts. `split` is the way in."""
