"""The command's connection to a Dask scheduler."""

import logging

from distributed import LocalCluster
from distributed.comm import CommClosedError

from jteamfp.cli.cluster import executor_at


def test_only_a_lost_connection_is_kept_out_of_the_event_loops_log():
    def is_logged(error):
        record = logging.makeLogRecord({"exc_info": (type(error), error, None)})
        return bool(logging.getLogger("tornado.application").filter(record))

    options = {"host": "127.0.0.1", "dashboard_address": None, "processes": False}
    cluster = LocalCluster(n_workers=0, protocol="tcp", **options)
    with cluster, executor_at(cluster.scheduler_address):
        assert not is_logged(CommClosedError("reset by peer"))
        assert is_logged(KeyError("anything else"))
    assert is_logged(CommClosedError("reset by peer"))
