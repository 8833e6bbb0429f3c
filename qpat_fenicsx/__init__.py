"""Quantitative photoacoustic tomography on FEniCSx."""
