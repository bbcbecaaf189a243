"""What the monitor finds in simulated patients with a set coupling, from their EEG and ECG.

python validation/brain_heart/truth.py
"""

from functools import partial

import numpy as np
from monitored import DIRECTIONS, monitor

from neurowatch.estimators import brain_heart_interplay
from neurowatch.simulators import Patient
from neurowatch.simulators.scenarios.brain_heart import BrainHeartCoupling, Coupling
from neurowatch.simulators.vitals import Scenario

# Heart to brain, brain to heart, for how long a map is favoured, minutes.
CASES = (
    (0.0, 0.0, 1.5, 200),
    *((strength, 0.0, 1.5, 40) for strength in (0.3, 0.6)),
    *((0.0, strength, 1.5, 40) for strength in (0.5, 1.0)),
    (0.6, 1.0, 1.5, 40),
    (0.0, 1.0, 0.0, 40),
)


def summary(found: dict[str, np.ndarray]) -> str:
    cells = [
        f"{np.mean(found[f'{name}_corrected']):+.3f} {np.mean(found[f'{name}_p'] <= 0.05):4.0%}"
        for name in DIRECTIONS
    ]
    return " | ".join([*cells, f"heart leads in {np.mean(found['ste_directionality_corrected'] > 0):4.0%}"])


def main() -> None:
    print("Mean corrected transfer in bits, and windows with p <= 0.05: heart to brain | brain to heart")
    for seed, (to_brain, to_heart, favoured_s, minutes) in enumerate(CASES, 100):
        effect = partial(
            BrainHeartCoupling, couplings=[Coupling(0, to_brain, to_heart)], favoured_s=favoured_s
        )
        run = monitor(Patient(Scenario("", 60 * minutes, (effect,)), seed))
        print(f"heart to brain {to_brain}, brain to heart {to_heart}, favoured {favoured_s} s, {minutes} min")
        print(f"  {'default':14}", summary(run.minutes))
        for label, window_s, m in (("m = 3", 60, 3), ("300 s windows", 300, 1)):
            windows = [
                brain_heart_interplay(
                    run.symbols[4 * start_s : 4 * (start_s + window_s)],
                    4,
                    run.beats_s[np.abs(run.beats_s - start_s - window_s / 2) < window_s] - start_s,
                    m=m,
                )
                for start_s in range(0, 60 * minutes, window_s)
            ]
            print(
                f"  {label:14}", summary({name: np.array([w[name] for w in windows]) for name in windows[0]})
            )


if __name__ == "__main__":
    main()
