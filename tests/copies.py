"""A market is played once in each process, and every test that wants it gets its own copy."""

from functools import cache

from ntem_cli.market import Market
from ntem_cli.storage import Scratch
from tests.support import open_two_days


class Copyable(Scratch):
    """Storage in memory, which may start with the contents of another."""

    def __init__(self, original=None):
        self.original, self.connections = original, {}

    def log(self, create):
        log = super().log(create)
        self._opened("log", log._db)
        return log

    def database(self, name):
        engine = super().database(name)
        with engine.connect() as db:
            self._opened(name, db.connection.driver_connection)
        return engine

    def _opened(self, name, connection):
        self.connections[name] = connection
        if self.original and name in self.original.connections:
            self.original.connections[name].backup(connection)


@cache
def _two_days(play_all):
    return open_two_days(play_all, Copyable())


def copy_of_two_days(play_all):
    return Market(Copyable(_two_days(play_all).storage))
