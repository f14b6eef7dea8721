"""One file format per module: arrays in, arrays out."""
