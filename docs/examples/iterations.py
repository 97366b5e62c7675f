"""The record of each iteration, as a frame and as a convergence plot."""

import tempfile
from pathlib import Path

import bnp
from bnp.extend import Extensions, IterationLog

log = IterationLog()
bnp.solve(bnp.generate(150, seed=1), method="root", extensions=Extensions(monitors=[log]))  # add print for a live log
print(log.frame().groupby("master")[["master_seconds", "pricing_seconds"]].agg(["count", "sum"]))
picture = Path(tempfile.mkdtemp()) / "convergence.png"
log.plot().savefig(picture)
print(f"drawn in {picture}")
