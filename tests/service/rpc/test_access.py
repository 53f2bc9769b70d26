"""TLS, tokens, client certificates and read-only credentials, with metrics on the side."""

import contextlib
import datetime
import ipaddress
import os
import urllib.request

import grpc
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from compliant_skills.v1 import run_pb2, simulation_service_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.skill_service_pb2_grpc import SkillServiceStub
from service.config import Config
from service.rpc.gateway import service_of
from service.rpc.transport import CLIENT_OPTIONS
from tests.service.harness import BRIEF, ENDLESS, Server, cskill, refused, result_of, under_way

TOKENS = {"cell": "a-token-for-the-cell-program", "panel": "a-token-for-the-wall-panel"}
TLS = """
[sim]
real_time_factor = 1
[signals]
outputs = { gripper = 0, spindle = 1 }
any_stop = ["spindle"]
[access]
cert_file = "server.crt"
key_file = "server.key"
"""
BY_TOKEN = f"""metrics_listen = "127.0.0.1:0"
{TLS}clients = [
    {{ name = "cell", token_file = "cell.token" }},
    {{ name = "panel", token_file = "panel.token", read_only = true }},
]"""
BY_CERTIFICATE = f"""{TLS}client_ca_file = "ca.crt"
clients = [{{ name = "cell" }}, {{ name = "panel", read_only = true }}]"""


def issue(folder, name, issuer=None):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    signer, signer_name = issuer or (key, subject)
    loopback = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    day = datetime.timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(
            signer_name,
            subject,
            key.public_key(),
            x509.random_serial_number(),
            now - day,
            now + day,
        )
        .add_extension(x509.BasicConstraints(ca=issuer is None, path_length=None), critical=True)
        .add_extension(loopback, critical=False)
        .sign(signer, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    (folder / f"{name}.crt").write_bytes(certificate.public_bytes(pem))
    (folder / f"{name}.key").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return key, subject


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    authority = issue(folder, "ca")
    for name in ("server", "cell", "panel", "visitor"):
        issue(folder, name, authority)
    for name, token in TOKENS.items():
        (folder / f"{name}.token").write_text(f"\ufeff{token}\r\n")
    return folder


@pytest.fixture(scope="module")
def guarded(keys):
    with Server(keys / "tokens", config=BY_TOKEN) as running:
        yield running


def channel(server, keys, token=None, certificate=None):
    pair = [(keys / f"{certificate}.{end}").read_bytes() for end in ("key", "crt") if certificate]
    credentials = grpc.ssl_channel_credentials((keys / "ca.crt").read_bytes(), *pair)
    if token:
        bearer = grpc.access_token_call_credentials(token)
        credentials = grpc.composite_channel_credentials(credentials, bearer)
    return grpc.secure_channel(server.address, credentials, CLIENT_OPTIONS)


def test_a_caller_needs_tls_and_a_token(guarded, keys):
    with refused("UNAVAILABLE"):
        guarded.state()
    for token in (None, "a-token-that-nobody-was-given"):
        with refused("UNAUTHENTICATED"):
            SkillServiceStub(channel(guarded, keys, token)).Stop(pb.StopRequest())
    assert "nobody-was-given" not in guarded.log


def test_whoever_may_stop_may_hold_but_only_a_mover_clears_or_hands_over(guarded, keys):
    cell, panel = (SkillServiceStub(channel(guarded, keys, token)) for token in TOKENS.values())
    assert panel.Hold(pb.HoldRequest()).state.hold.set_by.startswith("panel (")
    for method in ("ClearHold", "ReleaseArm", "TakeArm"):
        with refused("PERMISSION_DENIED"):
            getattr(panel, method)(getattr(pb, f"{method}Request")())
    assert not cell.ClearHold(pb.ClearHoldRequest()).state.HasField("hold")


def test_read_only_credentials_watch_and_stop_and_the_run_names_both_callers(guarded, keys):
    cell, panel = (SkillServiceStub(channel(guarded, keys, token)) for token in TOKENS.values())
    stream = under_way(cell.ExecutePrimitive(pb.ExecutePrimitiveRequest(primitive=ENDLESS)))
    watching = under_way(panel.WatchRun(pb.WatchRunRequest()))
    panel.Stop(pb.StopRequest())
    result = result_of(stream)
    assert result_of(watching) == result
    assert result.reason.startswith("stopped by panel")
    assert panel.GetRun(pb.GetRunRequest(run_name=result.run_name)).run.started_by.startswith(
        "cell ("
    )
    page = b"".join(
        p.data for p in cell.RenderReport(pb.RenderReportRequest(run_name=result.run_name))
    )
    backup = b"".join(part.data for part in cell.Backup(pb.BackupRequest()))
    for token in TOKENS.values():
        assert token.encode() not in guarded.log.encode() + page + backup

    url = f"http://127.0.0.1:{guarded.wait_for('metrics')['port']}/metrics"
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as response:
        metrics = response.read().decode().splitlines()
    assert 'cskill_runs_total{outcome="cancelled"} 1.0' in metrics
    assert {"cskill_link_up 1.0", "cskill_missed_cycles_total 0.0"} <= set(metrics)
    (cycles,) = (line for line in metrics if line.startswith("cskill_cycle_work_seconds_count"))
    assert float(cycles.split()[1]) > 100


def test_a_read_only_stop_opens_no_gripper(guarded, keys):
    cell, panel = (SkillServiceStub(channel(guarded, keys, token)) for token in TOKENS.values())
    names = ("gripper", "spindle")
    job = {
        "steps": [*({"set_signal": {"name": name}} for name in names), {"primitive": ENDLESS}],
        "on_stop": [{"name": name, "value": False} for name in names],
    }
    for stopper, gripping in ((panel, True), (cell, False)):
        stream = under_way(cell.ExecuteSequence(pb.ExecuteSequenceRequest(job=job)))
        stopper.Stop(pb.StopRequest())
        result_of(stream)
        outputs = panel.GetRobotState(pb.GetRobotStateRequest()).state.named_outputs
        assert dict(outputs) == {"gripper": gripping, "spindle": False}


def test_read_only_credentials_can_do_nothing_else(guarded, keys):
    allowed = ("Get", "List", "Watch", "Download", "ValidateJob", "Stop", "Hold", "ExportRuns")
    panel = channel(guarded, keys, TOKENS["panel"])
    for stubs in (pb, simulation_service_pb2):
        for method in service_of(stubs).methods:
            call = panel.unary_stream(f"/{method.containing_service.full_name}/{method.name}")(b"")
            with contextlib.suppress(grpc.RpcError):
                list(call)
            denied = call.code() is grpc.StatusCode.PERMISSION_DENIED
            assert denied != method.name.startswith(allowed), method.name
    SkillServiceStub(channel(guarded, keys, TOKENS["cell"])).ClearHold(pb.ClearHoldRequest())


def test_the_command_line_sends_its_credentials(guarded, keys):
    files = {"CSKILL_CA_FILE": keys / "ca.crt", "CSKILL_TOKEN_FILE": keys / "panel.token"}
    environment = os.environ | {name: str(path) for name, path in files.items()}
    assert guarded.cskill("state", env=environment).returncode == 0
    assert "read-only" in guarded.cskill("tare", env=environment).stderr
    half = guarded.cskill("stop", env=environment | {"CSKILL_CERT_FILE": str(keys / "cell.crt")})
    assert (half.returncode, "CSKILL_KEY_FILE" in half.stderr) == (2, True)


def test_client_certificates(keys):
    with Server(keys / "certificates", config=BY_CERTIFICATE) as server:

        def run_as(name):
            stub = SkillServiceStub(channel(server, keys, certificate=name))
            return result_of(stub.ExecutePrimitive(pb.ExecutePrimitiveRequest(primitive=BRIEF)))

        assert run_as("cell").outcome == run_pb2.OUTCOME_GOAL_REACHED
        for name, code in (
            ("panel", "PERMISSION_DENIED"),
            ("visitor", "UNAUTHENTICATED"),
            (None, "UNAVAILABLE"),
        ):
            with refused(code):
                run_as(name)


@pytest.mark.parametrize(
    ("listen", "exposed"),
    [("127.0.0.1:1", False), ("[::1]:1", False), ("localhost:1", False), ("[::]:1", True)],
)
def test_which_addresses_are_exposed(listen, exposed):
    assert Config(listen=listen).exposed is exposed


def test_listening_beyond_loopback_is_refused_or_logged_loudly(tmp_path):
    (tmp_path / "file").touch()  # so that the start fails before anything listens
    serve = ("serve", "--listen", "0.0.0.0:0", "--data-dir", tmp_path / "file")
    plain = cskill(*serve)
    assert (plain.returncode, "--insecure" in plain.stderr) == (2, True)
    loud = cskill(*serve, "--insecure").stderr
    assert '"level": "critical"' in loud
    assert "INSECURE" in loud
