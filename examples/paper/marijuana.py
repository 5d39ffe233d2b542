"""Lifetime marijuana use among US 12th graders: how much memory does a trend with turns need?"""

import pandas as pd
from common import COMPARE, REPLICATES, write_figure, write_table

import csmarkov as cm

models = {"MLR": cm.MLR(), **{f"CSM({m})": cm.CSM(m) for m in range(6)}, "last wave": cm.LastWave()}
comparison = cm.compare(models, cm.datasets.marijuana(), **COMPARE)
write_table("selection", comparison.deltas)
write_figure("selection", comparison.plot())

fits = {name: comparison.fits[name] for name in ("CSM(2)", "CSM(3)", "CSM(0)", "MLR")}
write_table("steady_states", pd.DataFrame({x: fits[x].steady_state() for x in list(fits)[:3]}))
bootstrap = fits["CSM(2)"].bootstrap(REPLICATES, design_effect="estimated")
write_figure("trends", cm.plots.overlay(fits, 2020, intervals={"CSM(2)": bootstrap}))
