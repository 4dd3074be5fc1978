"""Sending and receiving where every microsecond counts."""

import os
from collections.abc import Callable
from typing import Any

import zmq
from zmq.backend import Socket, zmq_poll

_READABLE = int(zmq.POLLIN)
_TRIES = 200 if hasattr(os, "sched_yield") else 0

send: Callable[..., Any] = Socket.send  # (socket, frame, flags), without the layer of Python around it


def receive_soon(socket: zmq.Socket) -> bytes:
    """`socket.recv()`, after first lending the core to others for a moment.

    A core that goes to sleep takes longer to wake than a robot takes to answer, above all in a virtual machine.
    """
    watched: Any = [(socket, _READABLE)]
    for _ in range(_TRIES):
        if zmq_poll(watched, 0):
            break
        os.sched_yield()
    return socket.recv()
