"""Requests to interrupt the steps. The largest over all ranks wins, so all act at the same step."""

from enum import IntEnum


class Request(IntEnum):
    """Why the steps should be interrupted, in rising order of urgency."""

    NONE = 0
    CHECKPOINT = 1
    WALL_TIME = 2
    SIGUSR1 = 3
    SIGINT = 4
    SIGTERM = 5
    FAILURE = 6
