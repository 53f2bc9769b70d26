"""What MuJoCo makes of a mesh that its author is unlikely to have meant."""

from typing import Any

import numpy as np

_LARGEST_M = 2.0
_LEAST_SHARE_OF_HULL = 0.98


def mesh_doubts(model: Any) -> list[str]:
    """A sentence for each mesh of a compiled model that is huge, or that is not convex."""
    from scipy.spatial import ConvexHull, QhullError  # slow to import, and seldom needed

    doubts = []
    for mesh in map(model.mesh, range(model.nmesh)):
        corners_m = model.mesh_vert[mesh.vertadr[0] :][: mesh.vertnum[0]].astype(float)
        faces = model.mesh_face[mesh.faceadr[0] :][: mesh.facenum[0]]
        if (size_m := np.ptp(corners_m, axis=0).max()) > _LARGEST_M:
            doubts.append(
                f"the mesh {mesh.name[:40]!r} is {size_m:.0f} m across; if it is in millimetres, "
                'give it scale="0.001 0.001 0.001"'
            )
        try:
            share = abs(np.linalg.det(corners_m[faces]).sum()) / 6.0 / ConvexHull(corners_m).volume
        except QhullError:  # it is flat, and has no hollow to fill
            continue
        if share < _LEAST_SHARE_OF_HULL:
            doubts.append(
                f"the mesh {mesh.name[:40]!r} is not convex, and MuJoCo fills in its holes and "
                f"hollows ({1.0 - share:.0%} of it); build a bore from several convex walls"
            )
    return doubts
