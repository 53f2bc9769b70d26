"""A Net F/T's stream, polled once per control cycle without ever blocking."""

import contextlib
import http.client
import math
import select
import socket
import struct
import threading
from typing import Final

from robot_io.netft.codec import RECORD, START, STOP, Scale, parse_scale, status_problem
from robot_io.netft.settings import SensorSettings
from skills.errors import InvalidInputError
from skills.geometry import ZERO, Vec3

_RESTART_S: Final = 0.1  # between start requests, which are never acknowledged
_MOST_PER_POLL: Final = 1024  # more than the socket's queue holds, yet a flood cannot trap us
_PAGE_BYTES = 256 * 1024
_PAGE_TIMEOUT_S: Final = 2.0
_PAGE_RETRY_S: Final = 0.2


class NetFt:
    """Ages count on the clock of whoever polls, so they stay right in a lock-step simulation.

    Attributes:
        force_n, torque_nm: Of the newest record: the load on the sensor, in its own axes.
        problem: Why that load must not be used, if so.
    """

    def __init__(self, settings: SensorSettings) -> None:
        self.force_n: Vec3 = ZERO
        self.torque_nm: Vec3 = ZERO
        self.age_s = math.inf
        self.records = self.lost = self.dropped = 0
        self._settings = settings
        self._name = f"the force/torque sensor at {settings.address}"
        self.problem = f"{self._name} has not been asked yet"
        self._scale = _ScaleSource(settings)
        self._place: int | None = None
        self._sample: int | None = None
        self._status_problem = ""
        self._silent_s = math.inf
        self._asked_s = math.inf
        self._box = (settings.address, settings.rdt_port)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._poll = select.poll()
        self._poll.register(self._socket, select.POLLIN)

    @property
    def scale(self) -> Scale | None:
        return self._scale.value

    def poll(self, step_s: float) -> None:
        """Take in all that has come during the last `step_s`."""
        self.age_s += step_s
        self._silent_s += step_s
        record = self._drain()
        scale = self._scale.value
        if self.age_s > self._settings.max_age_s:
            self._recover(step_s)
        elif scale is None:
            self.problem = f"the scale of {self._name} is unknown: {self._scale.problem}"
        elif record is not None:
            self.problem = self._status_problem and f"{self._name} {self._status_problem}"
            n, nm = self._settings.sign / scale[0], self._settings.sign / scale[1]
            self.force_n = (record[3] * n, record[4] * n, record[5] * n)
            self.torque_nm = (record[6] * nm, record[7] * nm, record[8] * nm)

    def counters(self) -> dict[str, float]:
        counters: dict[str, float] = {
            "sensor_records": self.records,
            "sensor_lost": self.lost,
            "sensor_dropped": self.dropped,
        }
        if math.isfinite(self.age_s):
            counters["sensor_age_s"] = self.age_s
        return counters

    def facts(self) -> str:
        scale = self.scale
        return f"{scale[0]:.7g} counts per N, {scale[1]:.7g} per Nm" if scale else ""

    def close(self) -> None:
        self._request(STOP)
        self._socket.close()
        self._scale.close()

    def _drain(self) -> tuple[int, ...] | None:
        """The newest fresh record. A bad status in any of them counts, however brief."""
        newest, worst, place, sample = None, "", self._place, self._sample
        taken = 0
        for _ in range(_MOST_PER_POLL):
            if not self._poll.poll(0):  # cheaper than the exception of an empty socket
                break
            try:
                record: tuple[int, ...] = RECORD.unpack(self._socket.recv(64))
            except OSError:  # the box is off
                break
            except struct.error:
                self.dropped += 1
                continue
            if place is not None and (ahead := (record[0] - place) & 0xFFFFFFFF) != 1:
                if not 0 < ahead < 0x80000000:
                    self.dropped += 1
                    continue
                self.lost += ahead - 1
            place = record[0]
            taken += 1
            if record[1] != sample:
                newest, sample = record, record[1]
                if record[2]:
                    worst = worst or status_problem(record[2])
        if taken:
            self.records += taken
            self._place, self._sample, self._silent_s = place, sample, 0.0
        if newest is not None:
            self.age_s, self._status_problem = 0.0, worst
        return newest

    def _recover(self, step_s: float) -> None:
        if self._silent_s <= self._settings.max_age_s:
            self.problem = f"{self._name} is frozen: it repeats one sample"
            return
        self.problem = (
            f"{self._name} is silent; is it on, and has no other client taken its stream?"
        )
        self._asked_s += step_s
        if self._asked_s >= _RESTART_S:
            self._asked_s, self._place = 0.0, None
            self._scale.renew()  # the box may come back with other units
            self._request(START)

    def _request(self, request: bytes) -> None:
        with contextlib.suppress(OSError):  # no route yet: the silence is reported
            self._socket.connect(self._box)  # so that the kernel drops all other senders
            self._socket.send(request)


class _ScaleSource:
    """The scale from the settings, or else from the box, fetched off the control thread."""

    def __init__(self, settings: SensorSettings) -> None:
        self.value: Scale | None = None
        self.problem = "it has not been read yet"
        self._settings = settings
        self._wanted, self._closed = threading.Event(), threading.Event()
        if settings.counts_per_n and settings.counts_per_nm:
            self.value = Scale(settings.counts_per_n, settings.counts_per_nm)
        else:
            threading.Thread(target=self._fetch_when_wanted, name="netft", daemon=True).start()

    def renew(self) -> None:
        if self._settings.counts_per_n is None:
            self.value = None
            self._wanted.set()

    def close(self) -> None:
        self._closed.set()
        self._wanted.set()

    def _fetch_when_wanted(self) -> None:
        while self._wanted.wait() and not self._closed.is_set():
            self._wanted.clear()
            try:
                self.value = self._fetch()
            except (OSError, http.client.HTTPException, InvalidInputError) as error:
                self.problem = (
                    f"netftapi2.xml cannot be read ({error}); mend that, or set "
                    "the sensor's counts_per_n and counts_per_nm"
                )
                self._wanted.set()
                self._closed.wait(_PAGE_RETRY_S)

    def _fetch(self) -> Scale:
        box = http.client.HTTPConnection(
            self._settings.address, self._settings.http_port, timeout=_PAGE_TIMEOUT_S
        )
        with contextlib.closing(box):
            box.request("GET", "/netftapi2.xml")
            response = box.getresponse()
            if response.status != http.client.OK:
                raise InvalidInputError(f"HTTP status {response.status}")
            return parse_scale(response.read(_PAGE_BYTES).decode("latin-1"))
