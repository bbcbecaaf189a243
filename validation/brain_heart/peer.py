"""Our microstate fit beside pycrostates' on the same real EEG, each minute by itself.

python validation/brain_heart/peer.py [DATA_FOLDER]
"""

import sys
from pathlib import Path

import mne
import numpy as np
from pycrostates.cluster import ModKMeans
from pycrostates.preprocessing import extract_gfp_peaks
from scipy.optimize import linear_sum_assignment

from neurowatch.estimators import fit_microstates


def main(data: Path) -> None:
    mne.set_log_level("ERROR")
    paths = sorted((data / "brain_heart").glob("*_rest.edf"))
    if not paths:
        sys.exit(f"{data}/brain_heart holds no subjectNN_rest.edf. Give the data folder as the argument.")
    gaps, likeness = [], []
    for path in paths:
        raw = mne.io.read_raw_edf(path, include="EEG.*", preload=True).filter(2, 20).set_eeg_reference()
        ours, theirs = fit_microstates(raw.get_data(), raw.ch_names), ModKMeans(4, random_state=0)
        theirs.fit(extract_gfp_peaks(raw), n_jobs=1, verbose="ERROR")
        correlations = np.abs(ours.maps @ theirs.cluster_centers_.T)
        gaps.append(100 * (ours.explained_variance - theirs.GEV_))
        likeness.append(correlations[linear_sum_assignment(correlations, maximize=True)].min())
    print(f"{len(paths)} minutes, four maps, 100 restarts")
    print(f"Explained variance, ours less theirs: {min(gaps):+.3f} to {max(gaps):+.3f} percentage points")
    print(
        f"Correlation of the worst pair of maps: median {np.median(likeness):.4f}, least {min(likeness):.4f}"
    )


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data"))
