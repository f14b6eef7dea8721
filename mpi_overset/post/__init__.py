"""Loads and fields derived from a flow."""
