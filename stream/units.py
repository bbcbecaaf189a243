"""Conversion to the units that estimators work in. An unknown unit is never guessed."""

import re

from .kinds import Kind

WORKING_UNIT = {Kind.EEG: "uV", Kind.ECG: "mV", Kind.ICP: "mmHg", Kind.ABP: "mmHg"}

_VOLT_EXPONENTS = {"": 0, "m": -3, "milli": -3, "u": -6, "micro": -6, "n": -9, "nano": -9}
_IN_MMHG = {"mmhg": 1.0, "torr": 1.0, "kpa": 7.50062, "cmh2o": 0.735559, "mmh2o": 0.0735559}
_IN_MMHG |= {"mbar": 0.750062, "hpa": 0.750062, "pa": 0.00750062}


def scale_to_working_unit(unit: str, kind: Kind) -> float | None:
    """The factor from `unit` to the working unit of `kind`, or None if it cannot be known.

    >>> [scale_to_working_unit(unit, Kind.EEG) for unit in ("microvolts", "mV", "-6", "counts")]
    [1.0, 1000.0, 1.0, None]
    """
    text = re.sub(r"[\s\[\]()_]", "", unit.lower()).replace("µ", "u").replace("μ", "u")
    if kind in (Kind.ICP, Kind.ABP):
        return _IN_MMHG.get(text)
    if text in ("0", "-3", "-6", "-9"):  # MNE-LSL gives the power of ten
        exponent = int(text)
    elif (volts := re.fullmatch(r"([a-z]*?)v(olts?)?", text)) and volts[1] in _VOLT_EXPONENTS:
        exponent = _VOLT_EXPONENTS[volts[1]]
    else:
        return None
    return 10.0 ** (exponent + (6 if kind is Kind.EEG else 3))
