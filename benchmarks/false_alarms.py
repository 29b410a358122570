"""How often `reproduce` calls sound runs faulty, on a processor that changes every one of them.

    python benchmarks/false_alarms.py [TRIALS]

Among the shipped runs that may differ between machines, some seeds play the reader's runs and the
others the record: as many as `--quick` makes, and half of them for the full protocol.
"""

import sys

import numpy as np

from dmoead_core.companion import folders, record
from dmoead_core.companion.reproduction import sampling
from dmoead_core.companion.reproduction.gallery import CAPTIONS
from dmoead_core.files import read_csv

trials, rng = int(sys.argv[1]) if len(sys.argv) > 1 else 100, np.random.default_rng(0)
studies = record.read().query("not exact")
tables = {"the studies": studies[["problem", "algorithm", *record.RUN, *record.BY_RUN]]}
for name, caption in CAPTIONS.items():
    if caption.get("compared") == "as runs":
        tables[name] = read_csv(folders.SHIPPED_DATA / f"{name}.csv")

for name, runs in tables.items():
    labels = [key for key in sampling.key_columns(runs) if key != "seed"]
    sizes = runs.groupby(labels)["seed"].transform("size").to_numpy()
    quick, alarms = np.minimum(np.maximum(2, sizes // 10), sizes // 2), {}
    for setting, taken in ("quick", quick), ("full", sizes // 2):
        alarms[setting] = 0
        for _ in range(trials):
            luck = runs.assign(seed=rng.random(runs["seed"].max() + 1)[runs["seed"]])
            places = luck.groupby(labels)["seed"].rank().to_numpy(int) - 1
            made = runs.assign(seed=places)[places < taken]
            shipped = runs.assign(seed=places - taken)[places >= taken]
            alarms[setting] += bool(sampling.fault(made, shipped))
    print(f"{name}: false alarms in {trials} trials: {alarms}", flush=True)
