"""A known process with memory 1: is it recovered from a panel, and from its cross-sections?"""

import numpy as np
import pandas as pd
from common import COMPARE, REPLICATES, write_figure, write_table

import csmarkov as cm

TRUTH = [
    [0.8, 0.1, 0.1], [0.15, 0.75, 0.1], [0.18, 0.7, 0.12],
    [0.8, 0.19, 0.01], [0.03, 0.94, 0.03], [0.01, 0.14, 0.85],
    [0.1, 0.6, 0.3], [0.2, 0.5, 0.3], [0.09, 0.9, 0.01],
]  # fmt: skip

panel = cm.datasets.synthetic()
followed = cm.compare({f"panel, CSM({m})": cm.CSM(m) for m in range(3)}, panel, **COMPARE)
reduced = cm.compare(
    {f"waves, CSM({m})": cm.CSM(m) for m in range(2)}, panel.cross_sections(), **COMPARE
)
write_table("selection", pd.concat([followed.deltas, reduced.deltas]))

fits, best = followed.fits | reduced.fits, "panel, CSM(1)"
distances = {
    x: np.linalg.norm(fits[x].transition.to_numpy() - TRUTH) for x in (best, "waves, CSM(1)")
}
write_table("distance_from_truth", pd.DataFrame({"frobenius": distances}))
write_table("matrix", fits[best].transition)

bootstrap = fits[best].bootstrap(REPLICATES)
write_figure("trends", cm.plots.overlay({best: fits[best]} | fits, 45, intervals={best: bootstrap}))
write_figure("matrix", cm.plots.matrix(fits[best], interval=bootstrap))
