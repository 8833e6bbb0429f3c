"""Synthetic data: examples, illuminations and noise."""
