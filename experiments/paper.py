"""Settings and figures from section 4 of Alberti, Cen and Zhou, "Finite element approximation for
quantitative photoacoustic tomography in a diffusive regime"."""

NOISES = (1e-2, 5e-3, 2e-3, 1e-3, 5e-4, 2e-4, 1e-4)

# By example, in units of 1e-2 for e_D and 1e-3 for e_sigma, at each of NOISES.
_E_D = {
    1: (6.53, 4.17, 2.98, 2.61, 2.33, 2.30, 2.12),
    2: (6.34, 5.72, 3.47, 2.65, 2.40, 1.85, 1.24),
    3: (7.80, 5.78, 3.53, 3.13, 2.82, 2.78, 2.15),
    4: (4.89, 4.72, 3.39, 2.68, 2.14, 1.86, 1.31),
}
_E_SIGMA = {
    1: (14.5, 7.90, 5.23, 4.77, 4.13, 4.06, 3.76),
    2: (10.4, 5.67, 4.08, 2.95, 2.70, 1.84, 1.24),
    3: (13.6, 7.73, 3.24, 3.06, 2.54, 2.42, 1.89),
    4: (16.5, 12.5, 7.89, 6.23, 5.17, 4.61, 3.33),
}
_TABLE_START = {1: (12, 3e-7), 2: (12, 5e-7), 3: (16, 2e-6), 4: (12, 1e-5)}  # cells and alpha
_PICTURE_ALPHA = {1: 1e-6, 2: 5e-7, 3: 2e-6, 4: 5e-6, 5: 1e-6}  # at 5% noise
PICTURE_CELLS = {5e-2: 20, 1e-2: 45}  # by noise


def table_settings(example: int, noise: float) -> tuple[int, float]:
    """The cells and alpha of a table's column: h ~ sqrt(noise) and alpha ~ noise^2."""
    cells, alpha = _TABLE_START[example]
    return round(cells * (NOISES[0] / noise) ** 0.5), alpha * (noise / NOISES[0]) ** 2


def table_error(name: str, example: int, noise: float) -> float:
    table, unit = (_E_D, 1e-2) if name == "e_D" else (_E_SIGMA, 1e-3)
    return unit * table[example][NOISES.index(noise)]


def picture_alpha(example: int, noise: float) -> float:
    return _PICTURE_ALPHA[example] * (noise / 5e-2) ** 2
