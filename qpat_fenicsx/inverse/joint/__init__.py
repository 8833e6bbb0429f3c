"""The joint fit of both coefficients to all the images."""
