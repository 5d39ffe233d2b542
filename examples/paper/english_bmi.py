"""Body mass in England from 1993 to 2013, in the population and in birth cohorts.

Data: Health Survey for England 2019, NHS Digital. Copyright 2020, Health and Social Care
Information Centre; Open Government Licence v3.0.
"""

import pandas as pd
from common import BMI, COMPARE, REPLICATES, data_file, write_figure, write_table

import csmarkov as cm

waves = cm.read(data_file("hse_bmi.csv"), states=BMI)
penalised = cm.CSM(penalty=cm.JumpPenalty(1e3))
models = {"CSM(0), penalised": penalised, "CSM(0)": cm.CSM(), "CSM(1)": cm.CSM(1), "MLR": cm.MLR()}
comparison = cm.compare(models | {"last wave": cm.LastWave()}, waves.between(last=2013), **COMPARE)
fits = comparison.fits
later = {name: fit.score(waves.between(first=2014)) for name, fit in fits.items()}
write_table("selection", comparison.deltas.assign(forecast_2014_to_2019=pd.Series(later)))
write_table("matrices", pd.concat({name: fits[name].transition for name in list(models)[:2]}))
write_table("steady_states", pd.DataFrame({x: fits[x].steady_state() for x in list(models)[:3]}))

bands = {
    name: fits[name].bootstrap(REPLICATES, design_effect="estimated")
    for name in ("CSM(0), penalised", "MLR")
}
shown = {name: fits[name] for name in models}
write_figure("trends", cm.plots.overlay(shown, 2040, intervals=bands, data=waves))
write_figure("matrix", cm.plots.matrix(fits["CSM(0)"], interval=fits["CSM(0)"].profile()))
write_figure("residuals", cm.plots.residuals(fits["CSM(0)"]))

by_age = cm.read(data_file("hse_bmi_by_age.csv"), states=BMI).between(last=2013)
cohorts = [("18-22", 1993), ("30-34", 1993), ("18-22", 1997), ("18-22", 2001)]
for method in ("chained", "joint"):
    fit = cm.AgeingCohorts(penalised, method).fit(by_age)
    bootstrap = fit.bootstrap(REPLICATES, design_effect="estimated")
    write_table(f"cohort_{method}", fit.cohort("18-22", 1993, until=2033).iloc[::10])
    write_figure(f"cohorts_{method}", fit.plot(cohorts, 2040, interval=bootstrap))
