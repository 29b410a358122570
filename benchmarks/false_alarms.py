"""How often `reproduce` calls sound runs faulty, on a processor that changes every one of them.

    python benchmarks/false_alarms.py [TRIALS]

In each shipped table of runs that may differ between machines, some seeds play the reader's runs
and the others the record: three of them for `--quick`, and half of them for the full protocol.
"""

import sys

import numpy as np

from dmoead_core.companion import record
from dmoead_core.companion.reproduction import sampling
from dmoead_core.companion.reproduction.gallery import CAPTIONS

trials, rng = int(sys.argv[1]) if len(sys.argv) > 1 else 100, np.random.default_rng(0)
for name, caption in CAPTIONS.items():
    if not name.startswith("beyond_") or not caption.get("runs"):
        continue
    runs = record.read(name)
    labels = [key for key in record.key_columns(runs) if key != "seed"]
    sizes = runs.groupby(labels)["seed"].transform("size").to_numpy()
    alarms = {}
    for setting, taken in ("quick", np.minimum(3, sizes // 2)), ("full", sizes // 2):
        alarms[setting] = 0
        for _ in range(trials):
            luck = runs.assign(seed=rng.random(sizes.max())[runs["seed"]])
            places = luck.groupby(labels)["seed"].rank().to_numpy(int) - 1
            made = runs.assign(seed=places)[places < taken]
            shipped = runs.assign(seed=places - taken)[places >= taken]
            alarms[setting] += bool(sampling.fault(made, shipped))
    print(f"{name}: false alarms in {trials} trials: {alarms}", flush=True)
