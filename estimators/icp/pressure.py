"""Mean intracranial pressure."""

from collections import deque

from ...stream.alarm import AlarmRule
from ...stream.estimator import Estimator, Output
from ...stream.frame import Frame
from ...stream.kinds import Kind
from ...stream.measurement import Measure
from ...stream.settings import Settings

ICP_MEAN = Measure("icp_mean", "ICP", "mmHg", 0, 60, 0, headline=True, trend="Pressure")


class IntracranialPressure(Estimator[Settings]):
    needs = ("icp",)
    view = "ICP"
    warmup_s = 1
    measures = (ICP_MEAN,)
    alarms = {"icp_high": AlarmRule(measurement="icp_mean", above=22, delay_s=60, hysteresis=2, grace_s=15)}  # noqa: RUF012

    def reset(self) -> None:
        self._means: deque[float] = deque(maxlen=5)

    def update(self, frame: Frame) -> list[Output]:
        icp = frame.signals[Kind.ICP]
        if not icp.quality[0].usable:
            return [ICP_MEAN.at(frame.end_s, None, icp.quality[0])]
        self._means.append(float(icp.data[0].mean()))
        return [ICP_MEAN.at(frame.end_s, sum(self._means) / len(self._means))]
