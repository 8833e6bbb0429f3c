"""The two reconstruction methods."""
