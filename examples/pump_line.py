"""A pipeline stops when neighbouring failed pumps leave 5 units of head unsupplied.

The command line gives the same from the same file:

    consecknf consecutive -k 5 --components examples/pumps.csv --importance
"""

import csv
from pathlib import Path

import consecknf as ck

with (Path(__file__).parent / "pumps.csv").open(newline="") as table:
    pumps = list(csv.DictReader(table))

line = ck.Consecutive(k=5, weights=[int(pump["weight"]) for pump in pumps])
q = [float(pump["failure probability"]) for pump in pumps]

print(f"the line is down with probability {line.unreliability(q=q):.4e}")
print(f"overhaul first: {pumps[line.importance(q=q, measure='improvement').argmax()]['name']}")
