"""The paper's protocol, and the numbers that it prints, which are for comparison only."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

ALGORITHMS = ("DNSGA-II", "DNSGA-II-CVM", "ICADMO", "dMOEAD-M")
SETTINGS = {  # Table 3's (tau_t, n_t); Figs. 3 to 8 use each problem's last
    "FDA1": [(10, 10), (25, 10), (25, 5)],
    "FDA2new": [(5, 10), (15, 10), (15, 5)],
    "FDA3mod": [(25, 10), (35, 10), (35, 5)],
    "FDA4": [(20, 10), (25, 10), (25, 5)],
    "FDA5": [(20, 10), (25, 10), (25, 5)],
    "dMOP1": [(5, 10), (15, 10), (15, 5)],
    "dMOP2": [(5, 10), (15, 10), (15, 5)],
    "dMOP3": [(5, 10), (15, 10), (15, 5)],
}
PROBLEMS = tuple(SETTINGS)
CELLS = tuple((problem, *setting) for problem in PROBLEMS for setting in SETTINGS[problem])
RUNS = 30
CHANGES = 100


def printed_table(number: int) -> "pd.DataFrame":
    """Return Table 3, or Table 4 (seconds), as Liu and Zeng (2013) print it.

    Table 3's variances for FDA1 (25, 5) could not be read, and are NaN.
    """
    import pandas as pd

    return pd.read_csv(Path(__file__).parent / "data" / f"printed_table{number}.csv")
