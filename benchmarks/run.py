"""Run the benchmarks and print a table: `python benchmarks/run.py [NAME...]`, for bench_NAME.py."""

import os
import sys
from importlib import import_module
from pathlib import Path


def main() -> None:
    # Before numpy loads: we and the peers each get one core.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
        os.environ[variable] = "1"
    names = sys.argv[1:] or sorted(path.stem[6:] for path in Path(__file__).parent.glob("bench_*.py"))
    print("| Work | Peer | Measured | Target | Met | Detail |\n|---|---|---|---|---|---|", flush=True)
    for name in names:
        for r in import_module(f"bench_{name}").run():
            target = f"{'at most ' * r.at_most}{r.target:g} {r.unit}"
            cells = (r.work, r.peer, f"{r.figure:.3g} {r.unit}", target, "yes" if r.met else "no", r.detail)
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
