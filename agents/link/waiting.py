"""Waiting for a frame that is about to come."""

import os

import zmq

_EVENTS, _READABLE = int(zmq.EVENTS), int(zmq.POLLIN)
_TRIES = 200 if hasattr(os, "sched_yield") else 0


def receive_soon(socket: zmq.Socket) -> bytes:
    """`socket.recv()`, after first lending the core to others for a moment.

    A core that goes to sleep takes longer to wake than a robot takes to answer, above all in a virtual machine.
    """
    for _ in range(_TRIES):
        if socket.get(_EVENTS) & _READABLE:  # pyright: ignore[reportOperatorIssue]
            break
        os.sched_yield()
    return socket.recv()
