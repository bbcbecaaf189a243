"""Peak memory of `analyze` on 24 hours against 2.4 hours, in each format that is read in blocks.

Only a 1 Hz ICP trend is monitored, which keeps this quick. Beside it lie signals that are read and not
used: 24 hours of them take 88 MB as 16-bit samples, so that loading or mapping a file would show.
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import edfio
import h5py
import numpy as np
from harness import Result

RATE_HZ = 256
SPARE = ("resp", "pleth")
ICP_MMHG = 12
SHORT_S, LONG_S, WARM_UP_S = 8640, 86400, 60

# A child's peak starts at the size of its parent, so a small process stands in between.
PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def write_edf(path: Path, seconds: int) -> None:
    """One record from edfio, repeated."""
    is_bdf = path.suffix == ".bdf"
    signal, whole = (edfio.BdfSignal, edfio.Bdf) if is_bdf else (edfio.EdfSignal, edfio.Edf)
    icp = signal(np.full(1, float(ICP_MMHG)), 1, label="ICP", physical_dimension="mmHg")
    spare = [signal(np.sin(np.arange(RATE_HZ)), RATE_HZ, label=label) for label in SPARE]
    content = whole([icp, *spare]).to_bytes()  # type: ignore[list-item]
    size = 256 * (len(SPARE) + 2)
    path.write_bytes(content[:236] + f"{seconds:<8}".encode() + content[244:size] + content[size:] * seconds)


def write_wfdb(path: Path, seconds: int) -> None:
    data = path.with_suffix(".dat")
    lines = [f"{path.stem} {len(SPARE) + 1} 1 {seconds}", f"{data.name} 16 1/mmHg 16 0 0 0 0 ICP"]
    lines += [f"{data.name} 16x{RATE_HZ} 1/mV 16 0 0 0 0 {label}" for label in SPARE]
    path.write_text("\n".join(lines) + "\n")
    data.write_bytes(np.full(1 + RATE_HZ * len(SPARE), ICP_MMHG, "<i2").tobytes() * seconds)


def write_hdf5(path: Path, seconds: int) -> None:
    layout = [("startidx", "<i8"), ("starttime", "<u8"), ("length", "<i8"), ("frequency", "<f8")]
    with h5py.File(path, "w") as file:
        for label, rate_hz in (("icp", 1), *((label, RATE_HZ) for label in SPARE)):
            file[f"waves/{label}"] = np.full(seconds * rate_hz, ICP_MMHG, np.float32)
            file[f"waves/{label}.index"] = np.array([(0, 16 * 10**14, seconds * rate_hz, rate_hz)], layout)


FORMATS = {
    "EDF": (".edf", write_edf),
    "BDF": (".bdf", write_edf),
    "WFDB": (".hea", write_wfdb),
    "HDF5": (".hdf5", write_hdf5),
}


def peak_mb(name: str, seconds: int) -> float:
    suffix, write = FORMATS[name]
    with TemporaryDirectory() as folder:
        path, out = Path(folder, f"record{suffix}"), Path(folder, "out")
        write(path, seconds)
        analyze = [sys.executable, "-m", "neurowatch", "analyze", path, "--out", out, "--only", "icp"]
        done = subprocess.run([sys.executable, "-c", PEAK, *analyze], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        with (out / "measurements.csv").open() as file:
            *_, last = (line.split(",") for line in file if ",icp_mean," in line)
        assert float(last[0]) == seconds and abs(float(last[3]) - ICP_MMHG) < 0.01, last
    return int(done.stdout.split()[-1]) / (2**20 if sys.platform == "darwin" else 2**10)


def run() -> list[Result]:
    peak_mb("EDF", WARM_UP_S)  # compiling kernels takes memory too
    results = []
    for name in FORMATS:
        short_mb, long_mb = peak_mb(name, SHORT_S), peak_mb(name, LONG_S)
        detail = f"{long_mb:.0f} MB against {short_mb:.0f} MB"
        work = f"Peak memory of analyze, 24 h of {name}"
        results.append(Result(work, "2.4 h", long_mb / short_mb, 1.2, at_most=True, detail=detail))
    return results
