"""The map from the joint fit's unknowns to the images, with its linearisation and transpose."""

import numpy as np

from qpat_fenicsx.arrays import Floats
from qpat_fenicsx.fem.solver import SolverChoice
from qpat_fenicsx.inverse.information import absorption_information, diffusion_information
from qpat_fenicsx.model.light import LightModel
from qpat_fenicsx.model.measurements import Measurements
from qpat_fenicsx.model.optics import diffusion_from
from qpat_fenicsx.parallel import anywhere

DIFFUSION, ABSORPTION = 0, 1  # the rows of a point's logarithms


class ImageModel:
    """A point holds log D, log sigma and, where they are not given, the illuminations.

    Images and fluences are divided by each image's peak, so that no gain matters.
    """

    def __init__(self, data: Measurements, choice: SolverChoice, fits_diffusion: bool) -> None:
        self._data, self.light = data, LightModel(data.space, choice)
        self._lights = data.lights / data.peaks
        self.fits_lights = data.illuminations is None
        self.light_nodes = np.flatnonzero(data.space.boundary & self.fits_lights)
        self.fitted = [DIFFUSION, ABSORPTION] if fits_diffusion else [ABSORPTION]
        self.free = np.isin([[DIFFUSION], [ABSORPTION]], self.fitted) & ~data.fixed
        self._point: Floats | None = None

    def first_guess(self) -> Floats:
        background = self._data.background
        logs = np.log([background.diffusion, background.absorption])
        return self.join(logs, self._lights[:, self.light_nodes])

    def join(self, logs: Floats, lights: Floats) -> Floats:
        return np.concatenate([logs.ravel(), lights.ravel()])

    def split(self, point: Floats) -> tuple[Floats, Floats]:
        size = self._data.space.size
        lights = point[2 * size :].reshape(len(self._lights), len(self.light_nodes))
        return point[: 2 * size].reshape(2, size), lights

    def to_fields(self, point: Floats) -> Floats:
        """The point as a block of nodal fields, which any number of ranks can take up."""
        logs, lights = self.split(point)
        fields = np.zeros((2 + len(lights) * self.fits_lights, logs.shape[1]))
        fields[:2] = logs
        if self.fits_lights:
            fields[2:, self.light_nodes] = lights
        return fields

    def from_fields(self, fields: Floats) -> Floats:
        return self.join(fields[:2], fields[2:, self.light_nodes])

    def images(self, point: Floats) -> Floats:
        """Also moves the model to `point`, for the methods below."""
        if self._point is None or anywhere(self._data.space.comm, point != self._point):
            logs, self._lights[:, self.light_nodes] = self.split(point)
            self.diffusion, self.absorption = np.exp(logs)
            self._coupling: Floats | None = None  # dD/dsigma, where the scattering is held
            scattering, dimension = self._data.scattering, self._data.transport_dimension
            if scattering is not None and dimension and DIFFUSION not in self.fitted:
                self.diffusion = diffusion_from(self.absorption, scattering, dimension)
                self._coupling = -dimension * self.diffusion**2
            self.light.set_coefficients(self.diffusion, self.absorption)
            self.fluences = self.light.solver.extend(self._lights)
            self._point, self._linearised = point.copy(), False
        return self.absorption * self.fluences

    def apply(self, direction: Floats) -> Floats:
        """The change of the images along `direction`."""
        self.linearise()
        logs, lights = self.split(direction)
        diffusion, absorption = self.diffusion * logs[0], self.absorption * logs[1]
        if self._coupling is not None:
            diffusion = self._coupling * absorption
        loads = self.light.scatter(diffusion, absorption)
        if self.fits_lights:
            lift = np.zeros_like(loads)
            lift[:, self.light_nodes] = lights
            loads -= self.light.operator @ lift
        response = self.light.solver.solve(loads, rough=True)
        response[:, self.light_nodes] = lights
        response *= self.absorption
        response += absorption * self.fluences
        return response

    def transpose(self, images: Floats, rough: bool = False) -> Floats:
        """The transpose of `apply`, through the adjoint problem."""
        self.linearise()
        loads = self.absorption * images
        adjoints = self.light.solver.solve(loads, rough)
        diffusion, absorption = self.light.collect(adjoints)
        absorption += np.einsum("ln,ln->n", self.fluences, images)
        if self._coupling is not None:
            absorption += self._coupling * diffusion
        if self.fits_lights:
            loads -= self.light.operator @ adjoints
        logs = self.free * np.array([self.diffusion * diffusion, self.absorption * absorption])
        return self.join(logs, loads[:, self.light_nodes])

    def information(self, precision: Floats) -> Floats:
        """How much images of this precision say about log D and log sigma at each node."""
        on_fluences = precision * self.absorption**2
        return np.array(
            [
                diffusion_information(self._data.space, self.fluences, on_fluences),
                absorption_information(self.fluences, on_fluences),
            ]
        )

    def linearise(self) -> None:
        if not self._linearised:
            self.light.linearise(self.fluences)
            self._linearised = True
