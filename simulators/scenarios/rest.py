"""Nothing happens, so nothing should alarm."""

from ..vitals import Scenario

SCENARIO = Scenario("Awake and at rest, with normal pressures.", duration_s=600)
