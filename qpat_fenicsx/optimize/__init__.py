"""Optimisers for any distributed objective. Nothing here knows optics or meshes."""
