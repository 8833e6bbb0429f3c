"""The light model, and the records of what goes into and comes out of a reconstruction."""
