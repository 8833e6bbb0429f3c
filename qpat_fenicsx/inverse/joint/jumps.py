"""Whether the images jump, as they do exactly where the absorption does."""

import numpy as np

from qpat_fenicsx.arrays import Floats
from qpat_fenicsx.fem.neighbours import Neighbours
from qpat_fenicsx.fem.sampling import random_signs
from qpat_fenicsx.model.measurements import Measurements
from qpat_fenicsx.parallel import mean

_BLURS = (0, 1, 3, 7, 15)  # passes of smoothing
_SHARP = 1.0  # between a smooth field's exponent, 0, and a jump's, 1.5


def images_jump(data: Measurements, variance: Floats) -> bool:
    """Blur the images' curvature, and see how fast its energy falls.

    A jump's energy falls as the blur's squared width to the power 1.5. A smooth field's hardly
    falls. The test is made at the finest blur at which the energy stands out from the noise.
    """
    space, images = data.space, data.images / data.peaks
    neighbours = Neighbours(space)
    usable = ~neighbours.touching(~data.observed) & ~space.boundary
    # The absorption bends each image in proportion to its brightness.
    pattern = usable * neighbours.smooth(images, 3) / variance
    pattern /= np.sqrt(np.sum(pattern**2 * variance, axis=0)) + np.finfo(float).tiny
    noise = np.sqrt(variance) * random_signs(space, (4, len(images)), images[0])
    curvatures = np.array([np.sum(pattern * neighbours.surprise(f), 0) for f in (images, *noise)])

    signal, floor = [], []
    for passes in np.diff(_BLURS, prepend=0).tolist():
        curvatures = neighbours.smooth(curvatures, passes)
        energies = mean(space.comm, curvatures**2, ~space.boundary)
        floor.append(energies[1:].mean())
        signal.append(energies[0] - floor[-1])
    widths = np.array(_BLURS) + 0.5
    for k in range(len(_BLURS) - 1):
        chance = 0.3 + 10 * np.sqrt(widths[k] ** (space.dimension / 2) / space.node_count)
        if signal[k] > chance * floor[k]:
            return bool(signal[k] > signal[k + 1] * (widths[k + 1] / widths[k]) ** _SHARP)
    return False
