"""Body mass in a US panel with a 21-year gap, and the "yo-yo" of weight lost and regained.

Data: National Longitudinal Survey of Youth 1979, U.S. Bureau of Labor Statistics.
"""

import pandas as pd
from common import BMI, COMPARE, REPLICATES, data_file, write_figure, write_table

import csmarkov as cm

# As in the paper, the interviews are renumbered so that a step is about two years.
STEPS = {1981: 0, 1982: 1, 1985: 2, 2006: 12, 2008: 13, 2010: 14}
rows = pd.read_csv(data_file("nlsy79_bmi.csv"))
panel = cm.Panel.from_frame(rows.assign(time=rows["time"].map(STEPS)), states=BMI)
write_figure("gaps", cm.plots.panel(panel))

followed = cm.compare({f"panel, CSM({m})": cm.CSM(m) for m in range(3)}, panel, **COMPARE)
models = {"waves, MLR": cm.MLR(), "waves, CSM(0)": cm.CSM(), "waves, CSM(1)": cm.CSM(1)}
reduced = cm.compare(models, panel.cross_sections(), **COMPARE)
write_table("selection", pd.concat([reduced.deltas, followed.deltas]))

fits, best = followed.fits | reduced.fits, "panel, CSM(2)"
del fits["waves, CSM(1)"]
steady = {name: fit.steady_state() for name, fit in fits.items() if "MLR" not in name}
write_table("steady_states", pd.DataFrame(steady))
bootstrap = fits[best].bootstrap(REPLICATES // 4)
write_figure("trends", cm.plots.overlay({best: fits[best]} | fits, 30, intervals={best: bootstrap}))
for length in (2, 3):
    write_figure(f"paths_of_{length}", cm.plots.joint(fits[best], length, 25, interval=bootstrap))

paths = fits[best].joint(3).loc[12]
regained = {
    f"{heavier} to {lighter}": paths[heavier, lighter][BMI[BMI.index(heavier) :]].sum()
    / paths[heavier, lighter].sum()
    for heavier, lighter in [("overweight", "normal"), ("obese", "overweight")]
}
write_table("yo_yo", pd.DataFrame({"share back a step later, from 2006": regained}))
