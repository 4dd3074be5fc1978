"""An agent's side of a flight over ZeroMQ."""

import json
from collections.abc import Callable
from dataclasses import dataclass

import zmq

from ..errors import describe
from ..onboard.pivot import Pivot
from ..onboard.robot import Robot
from ..sikm.laws import Law
from . import wire
from .messages import Agent, Briefing
from .wire import Kind


class LinkError(RuntimeError):
    """The world refused this agent or went away, or the agent itself failed."""


@dataclass(frozen=True, slots=True)
class Credentials:
    """CURVE keys, as Z85 text."""

    public: bytes
    secret: bytes
    world: bytes  # the world's public key


def serve(
    address: str,
    claim: int,
    find_law: Callable[[str], type[Law]],
    credentials: Credentials | None = None,
    patience: float | None = None,
    identity: bytes = b"",
) -> None:
    """Join the world at `address` as agent `claim`, and answer its ticks until it says stop.

    `patience` is how many seconds of silence to bear; None is for an agent whose parent process is watched instead.
    """
    with zmq.Context() as context, _connect(context, zmq.DEALER, address, credentials, patience, identity) as link:
        try:
            link.send(wire.encode_hello(claim))
            welcome = json.loads(wire.decode_text(_expect(Kind.WELCOME, link.recv())))
        except zmq.Again:
            raise LinkError(
                f"no answer from {address} in {patience:g} s. Is the run waiting there, is this its public key, "
                "and is ours among its allowed keys?"
            ) from None
        index, radio_address = welcome["agent"], welcome["radio"]
        if isinstance(radio_address, int):  # a port on the host that we reached
            radio_address = f"{address.rpartition(':')[0]}:{radio_address}"
        with _connect(context, zmq.SUB, radio_address, credentials, patience) as radio:
            radio.subscribe(wire.topic(index))
            try:
                agent = _build(Briefing.model_validate(welcome["briefing"]), index, find_law)
                link.send(wire.encode_text(Kind.READY))
                _answer_ticks(agent, link, radio)
            except zmq.Again:
                raise LinkError(f"the world has been silent for {patience:g} s") from None
            except LinkError:
                raise
            except Exception as error:
                link.send(wire.encode_text(Kind.ERROR, describe(error)))
                link.linger = 1000
                raise LinkError(describe(error)) from error


def _build(briefing: Briefing, index: int, find_law: Callable[[str], type[Law]]) -> Agent:
    law, plan = find_law(briefing.law), briefing.plan()
    return Pivot(briefing, law, plan) if index == plan.rig.robots else Robot(briefing, index, law, plan)


def _answer_ticks(agent: Agent, link: zmq.Socket, radio: zmq.Socket) -> None:
    while wire.is_tick(frame := link.recv()):
        step, span, samples, due = wire.decode_tick(frame)
        packets = [wire.decode_packet(radio.recv()) for _ in range(due)] if due else ()
        link.send(wire.encode_reply(step, agent.tick(step, span, samples, packets)))
    _expect(Kind.STOP, frame)


def _expect(kind: Kind, frame: bytes) -> bytes:
    try:
        found = wire.kind_of(frame)
    except wire.WireError as error:
        raise LinkError(str(error)) from None
    if found is Kind.ERROR:
        raise LinkError(f"the world refused this agent: {wire.decode_text(frame)}")
    if found is not kind:
        raise LinkError(f"expected {kind.name} from the world, not {found.name}")
    return frame


def _connect(
    context: zmq.Context,
    kind: int,
    address: str,
    credentials: Credentials | None,
    patience: float | None,
    identity: bytes = b"",
) -> zmq.Socket:
    socket = context.socket(kind)
    socket.linger = 0
    socket.rcvtimeo = -1 if patience is None else round(1000 * patience)
    if identity:
        socket.identity = identity
    if credentials:
        socket.curve_publickey, socket.curve_secretkey = credentials.public, credentials.secret
        socket.curve_serverkey = credentials.world
    try:
        socket.connect(address)
    except zmq.ZMQError as error:
        socket.close()
        raise LinkError(f"cannot connect to {address}: {error.strerror}") from None
    return socket
