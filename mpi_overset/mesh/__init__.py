"""Blocks, patches, interface matching and grid quality. It imports only core."""
