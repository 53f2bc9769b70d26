"""Prometheus metrics, worked out from the service's own state whenever they are scraped."""

from collections.abc import Iterator
from itertools import accumulate

from prometheus_client import CollectorRegistry, ProcessCollector, start_http_server
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from robot_io.address import split_address
from robot_io.control.wire import WORK_BUCKETS_S
from service.app import App
from service.ops.logs import dropped_log_lines
from service.rpc.gateway import Gateway
from skills.errors import NotReadyError
from skills.program import Outcome


class _Metrics(Collector):
    def __init__(self, app: App, gateway: Gateway) -> None:
        self._app = app
        self._gateway = gateway

    def collect(self) -> Iterator[Metric]:
        arm, runner = self._app.arm, self._app.runner
        state = arm.state
        runs = CounterMetricFamily("cskill_runs", "Runs that have ended.", labels=["outcome"])
        for outcome in Outcome:
            runs.add_metric([outcome.name.lower()], runner.outcomes[outcome])
        yield runs
        calls = CounterMetricFamily(
            "cskill_calls", "Calls that have ended.", labels=["rpc", "code"]
        )
        for labels, count in dict(self._gateway.calls).items():
            calls.add_metric(labels, count)
        yield calls
        yield CounterMetricFamily(
            "cskill_dropped_log_lines", "Log lines that could not be written.", dropped_log_lines()
        )
        if state.work_counts:
            edges = [*map(str, WORK_BUCKETS_S), "+Inf"]
            yield HistogramMetricFamily(
                "cskill_cycle_work_seconds",
                "The control loop's own work in each cycle, from having a measurement.",
                buckets=list(zip(edges, accumulate(state.work_counts), strict=True)),
                sum_value=state.work_s,
            )
        yield CounterMetricFamily(
            "cskill_missed_cycles", "Cycles that went unanswered.", state.status.missed_cycles
        )
        for name, words, value in (
            ("cycle_seconds", "The control cycle.", state.status.cycle_s),
            ("link_up", "Whether the link to the robot is up.", state.status.connected),
            ("commanding", "Whether the arm follows our commands.", state.commanding),
            ("fault", "Whether a fault is latched.", bool(state.fault)),
            ("ready", "Whether the robot is fit to move.", not arm.obstacle()),
            ("running", "Whether a run has the robot.", runner.active is not None),
        ):
            yield GaugeMetricFamily(f"cskill_{name}", words, float(value))
        driver = GaugeMetricFamily("cskill_driver", "The driver's own figures.", labels=["name"])
        for name, figure in state.status.counters.items():
            driver.add_metric([name], figure)
        yield driver


def serve_metrics(address: str, app: App, gateway: Gateway) -> int:
    """Serve /metrics from a daemon thread. Returns the port."""
    registry = CollectorRegistry()
    registry.register(_Metrics(app, gateway))
    ProcessCollector(registry=registry)
    host, port = split_address(address, "metrics_listen")
    try:
        return start_http_server(port, host, registry)[0].server_port
    except OSError as error:
        raise NotReadyError(f"cannot listen on {address}: {error}", "metrics_listen") from None
