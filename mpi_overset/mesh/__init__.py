"""Blocks, patches, interface matching and quality. It imports nothing else of ours."""
