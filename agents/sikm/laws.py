"""The laws that turn a sampled pose into a robot's velocity."""

from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

from ..units import Array


@dataclass(frozen=True, slots=True)
class Sample:
    """What one robot knows of the sampling instant hT. Coordinates are its own qᵢ, then the pivot's pose.

    While a large correction is being eased in, `error` and `position` count it as flown. `q` never does.
    """

    time: float  # s, hT
    period: float  # s, T
    q: Array  # measured
    error: Array  # q − qʳ(hT), yaw wrapped
    jacobian: Array  # (dimensions, coordinates): this robot's block of A(q)
    position: Array  # m, its own h(q)
    reference_position: Array  # m, its own h(qʳ(hT))
    pending: Array  # m, the correction that it has been commanded already, and that this sample does not show yet
    pose: Array = field(default_factory=lambda: np.empty(0))  # the pivot's, as it was broadcast
    measured_position: Array = field(default_factory=lambda: np.empty(0))  # m, its own estimate at hT


@dataclass(frozen=True, slots=True)
class Path:
    """One robot's reference over n short intervals, a row each. Rates are means over the interval."""

    t: Array  # (n,) s, the middle of each interval
    rate: Array  # (n, coordinates) q̇ʳ
    velocity: Array  # (n, dimensions) m/s, A(qʳ)·q̇ʳ


class Law:
    """u = feedback + feedforward + local feedback. Every robot has an instance of its own, made with no arguments."""

    name: ClassVar[str] = ""  # in tables and plots; the class's name if left empty
    link: ClassVar[Literal["broadcast", "uplink", "none"]] = "broadcast"  # with "uplink", the pivot picks the gain
    certified: ClassVar[bool] = False  # whether the gain is the bound's k_o(T) rather than `default_gain`

    @classmethod
    def default_gain(cls, period: float) -> float:
        """1/s, when the scenario gives no gain."""
        return 1 / period

    def feedback(self, sample: Sample, gain: float) -> Array:
        """m/s, computed when a packet arrives and then held."""
        return np.zeros_like(sample.position)

    def feedforward(self, sample: Sample, path: Path) -> Array:
        """m/s, a row for each row of `path`. Until the first packet, `sample` lies on the reference."""
        return path.velocity

    def local_feedback(self, offset: Array, gain: float) -> Array:
        """m/s, computed at the control rate from the robot's own pᵢ − pᵢʳ."""
        return np.zeros_like(offset)


class SikmD(Law):
    """The paper's distributed law: −k·A(q_h)·e_h + A(qʳ)·q̇ʳ, with the offline gain."""

    name = "sikm-d"
    certified = True

    def feedback(self, sample: Sample, gain: float) -> Array:
        return -gain * (sample.jacobian @ sample.error + sample.pending)


class SikmC(SikmD):
    """The same, with the gain that the pivot finds online."""

    name = "sikm-c"
    link = "uplink"
    certified = False


class Feedforward(SikmC):
    """The feedforward uses the sampled Jacobian: A(q_h)·q̇ʳ."""

    name = "ff"

    def feedforward(self, sample: Sample, path: Path) -> Array:
        return path.rate @ sample.jacobian.T


class PointStabilisation(SikmC):
    """No feedforward."""

    name = "ps"

    def feedforward(self, sample: Sample, path: Path) -> Array:
        return np.zeros_like(path.velocity)


class Decentralized(Law):
    """No radio: −k·(pᵢ − pᵢʳ) + ṗᵢʳ."""

    name = "decentralized"
    link = "none"

    @classmethod
    def default_gain(cls, period: float) -> float:
        return 1.0

    def local_feedback(self, offset: Array, gain: float) -> Array:
        return -gain * offset


class SikmA(Decentralized):
    """`decentralized`, on the rig as the robot has learnt it from the broadcasts: see `onboard/adaptation.py`."""

    name = "sikm-a"
    link = "broadcast"

    @classmethod
    def default_gain(cls, period: float) -> float:
        return 3.0


class OpenLoop(Law):
    """The feedforward alone, ṗᵢʳ: what any feedback has to beat."""

    name = "open-loop"
    link = "none"

    @classmethod
    def default_gain(cls, period: float) -> float:
        return 0.0


class Chord(Law):
    """Feedback along the straight line in robot space: −k·(h(q_h) − h(qʳ(hT))), with k = 1/T."""

    name = "chord"

    def feedback(self, sample: Sample, gain: float) -> Array:
        return -gain * (sample.position - sample.reference_position + sample.pending)


class Lee(Law):
    """PD on the load's pose, through the cables' forces. It is all in its controller: see `onboard/lee.py`."""

    name = "lee"
    link = "none"  # the controller listens

    @classmethod
    def default_gain(cls, period: float) -> float:
        return 2.5


LAWS = {
    law.name: law for law in (SikmD, SikmC, Feedforward, PointStabilisation, SikmA, Decentralized, OpenLoop, Chord, Lee)
}
SINCE = {law.name: "0.2.0" for law in (SikmA, OpenLoop, Lee)}  # the release of each law that the first one lacks


def has_local_feedback(law: type[Law]) -> bool:
    return law.local_feedback is not Law.local_feedback
