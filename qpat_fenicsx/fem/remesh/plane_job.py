"""The gmsh job that fills polygons with triangles, and adds no node to their sides."""

import gmsh
import numpy as np


def build(
    points: np.ndarray,
    loop_nodes: np.ndarray,
    loop_lengths: np.ndarray,
    loops_in_piece: np.ndarray,
    size: float,
) -> list[tuple[int, int]]:
    geo = gmsh.model.geo
    gmsh.option.setNumber("Geometry.AutoCoherence", 0)
    tags = np.array([geo.addPoint(x, y, 0) for x, y in points])
    loops = []
    for nodes in np.split(tags[loop_nodes], np.cumsum(loop_lengths)[:-1]):
        lines = [geo.addLine(a, b) for a, b in zip(nodes, np.roll(nodes, -1), strict=True)]
        for line in lines:
            geo.mesh.setTransfiniteCurve(line, 2)
        loops.append(geo.addCurveLoop(lines))
    for piece in np.split(np.array(loops), np.cumsum(loops_in_piece)[:-1]):
        geo.addPlaneSurface(piece)
    geo.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    gmsh.model.mesh.generate(2)
    return gmsh.model.getEntities(2)
