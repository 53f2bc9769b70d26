"""The parts of a running service, which every handler can reach."""

from service.config import Config
from service.rpc.workers import Workers
from service.runs.arm import Arm
from service.runs.latch import StoredLatch
from service.runs.runner import Runner
from service.runs.sharing import Sharing
from service.store.store import Store


class App:
    def __init__(self, config: Config) -> None:
        self.config = config
        config.cell()  # raises before the data folder is touched
        self.store = Store(config.data_dir)
        self.workers = Workers()
        hold, released = (
            StoredLatch(name, self.store.latches, self.workers.runs) for name in ("hold", "release")
        )
        self.arm = Arm(config, hold, released)
        self.sharing = Sharing(self.arm)
        self.runner = Runner(self.arm, self.sharing, self.store.runs, config.traces, self.workers)

    def close(self) -> None:
        self.workers.close()
        self.store.database.close()
