"""Weighing the model's verdicts over time."""

_SURE = 6.0  # no single second counts for more log-odds than this
_AT_REST = -3.0


class Evidence:
    """A running mean of the log-odds, less what an alarm must exceed.

    Across a head, a seizure has a field that an artefact lacks. A lone trace has no such witness, so the
    fewer there are, the longer and stronger the evidence must be.
    """

    def __init__(self) -> None:
        self._mean = _AT_REST

    def update(self, log_odds: float, traces: int) -> float:
        alone = 1 / traces**2
        self._mean += (min(max(log_odds, _AT_REST), _SURE) - self._mean) / (1.5 + 6.5 * alone)
        return self._mean - (0.7 + 0.8 * alone)
