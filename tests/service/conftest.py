import pytest

from compliant_skills import Client
from compliant_skills.v1 import simulation_service_pb2 as sim_pb
from compliant_skills.v1 import skill_service_pb2 as pb
from tests.service.harness import Server


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("service") / "data") as running:
        yield running


@pytest.fixture
def server(shared_server):
    """A simulated cell with the peg at its start. Its store is shared, so use names of your own."""
    shared_server.sim.ResetScene(sim_pb.ResetSceneRequest())
    yield shared_server
    shared_server.skills.Stop(pb.StopRequest())
    shared_server.skills.ClearHold(pb.ClearHoldRequest())
    shared_server.until_mode("READY")


@pytest.fixture
def client(server):
    with Client(server.address) as connected:
        yield connected


@pytest.fixture
def paced(server):
    """The same in real time, so that a run lasts."""
    server.sim.ResetScene(sim_pb.ResetSceneRequest(real_time_factor=1.0))
    return server
