"""The controls of a simulated cell."""

from collections.abc import Sequence
from typing import Any

from compliant_skills.connection import Connection
from compliant_skills.errors import explained
from compliant_skills.v1 import simulation_service_pb2 as pb
from compliant_skills.v1.library_pb2 import DemonstrationInfo
from compliant_skills.v1.simulation_pb2 import GroundTruth, SceneSetup
from compliant_skills.v1.simulation_service_pb2_grpc import SimulationServiceStub


class Simulation:
    """With any other robot, these raise `UnsupportedError`.

    `offset_m` and `tilt_rad` are the start error in base axes, the latter as a rotation vector.
    Further keywords are fields of `SceneSetup`, such as `seed`.
    """

    def __init__(self, connection: Connection) -> None:
        self.stub = SimulationServiceStub(connection.channel)  # type: ignore[no-untyped-call]
        self._address = connection.address

    def teach(
        self,
        scene: str = "peg",
        *,
        offset_m: Sequence[float] = (0.0, 0.0, 0.0),
        tilt_rad: Sequence[float] = (0.0, 0.0, 0.0),
        **setup: Any,
    ) -> DemonstrationInfo:
        """Store a demonstration by the scene's scripted teacher."""
        request = pb.TeachRequest(setup=_setup(scene, offset_m, tilt_rad, setup))
        with explained(self._address):
            response: pb.TeachResponse = self.stub.Teach(request)
        return response.demonstration

    def reset(
        self,
        scene: str = "peg",
        *,
        offset_m: Sequence[float] = (0.0, 0.0, 0.0),
        tilt_rad: Sequence[float] = (0.0, 0.0, 0.0),
        real_time_factor: float | None = None,
        **setup: Any,
    ) -> None:
        """Build a scene afresh, with the tool at its start."""
        start = _setup(scene, offset_m, tilt_rad, setup)
        request = pb.ResetSceneRequest(setup=start, real_time_factor=real_time_factor)
        with explained(self._address):
            self.stub.ResetScene(request)

    def truth(self) -> GroundTruth:
        """Judge the scene by its geometry."""
        request = pb.GetGroundTruthRequest()
        with explained(self._address):
            response: pb.GetGroundTruthResponse = self.stub.GetGroundTruth(request)
        return response.truth


def _setup(
    scene: str, offset_m: Sequence[float], tilt_rad: Sequence[float], fields: dict[str, Any]
) -> SceneSetup:
    vectors: dict[str, Any] = {
        name: dict(zip("xyz", vector, strict=True))
        for name, vector in (("offset_m", offset_m), ("tilt_rad", tilt_rad))
    }
    return SceneSetup(scene=scene, **vectors, **fields)
