"""One module to each output of a finished flow. `output/results.py` lists them."""
