"""The parts of a running service, which every handler can reach."""

from service.config import Config
from service.rpc.workers import Workers
from service.runs.arm import Arm
from service.runs.runner import Runner
from service.store.store import Store


class App:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.arm = Arm(config)
        self.store = Store(config.data_dir)
        self.workers = Workers()
        self.runner = Runner(self.arm, self.store.runs, config.traces, self.workers)

    def close(self) -> None:
        self.workers.close()
        self.store.database.close()
