"""Every kind of model, with data that determine it. A new model joins the contract by one line."""

from typing import Any, NamedTuple

import numpy as np

import csmarkov as cm
import studies


class Kind(NamedTuple):
    model: Any
    data: tuple
    #: How `csmarkov fit` asks for it; None if it cannot.
    flags: str | None
    #: The facilities that it must refuse.
    refuses: frozenset = frozenset()
    #: The covariates of one of its groups.
    group: dict | None = None


WAVES = (studies.two_state_waves(size=50_000, waves=9),)
MIXTURE = studies.panel(people=3000, missed=0.1), studies.waves(count=5)
COHORT = (cm.CohortCounts(studies.two_state_counts(size=50_000, waves=9)),)
BY_AGE = (studies.waves_by_age(size=200_000, years=12),)
PANEL_BY_AGE = (studies.panel_by_age(people=9000, every_age=True),)
AGED_MIXTURE = studies.waves_by_age(size=2000, years=5), *PANEL_BY_AGE
TRENDS = (studies.trends_by_age(),)
LAST_ABSORBS = (studies.absorbing_panel(),)
ABSORBING = np.array([[1, 1, 1], [1, 1, 1], [0, 0, 1]])
BANDS = "--bands 20-29|30-34|35-49"
BY_SEX = (studies.waves_by_sex(),)
ONWARDS = "--covariates sex --forbid low high --forbid middle low --absorbing high"
NO_RETURN = np.array([[1, 1], [0, 1]])
_NEED_A_CHAIN = frozenset({"profile", "delta", "fold_fit", "matrix", "rates", "at"})
SHARES_ONLY = _NEED_A_CHAIN | {"flows", "net_transition", "simulate", "sampler"}
CHANGING = _NEED_A_CHAIN | {"bootstrap"}

KINDS = {
    "surveys": Kind(cm.CSM(), WAVES, ""),
    "mixture": Kind(cm.CSM(penalty=cm.TargetPenalty(5)), MIXTURE, "--target-penalty 5"),
    "memory": Kind(cm.CSM(1), PANEL_BY_AGE, "--memory 1"),
    "mask": Kind(cm.CSM(allowed=ABSORBING), LAST_ABSORBS, "--absorbing high"),
    "anonymised cohort": Kind(cm.CSM(), COHORT, "--kind cohort"),
    "joint ageing": Kind(cm.AgeingCohorts(), BY_AGE, "--ageing joint"),
    "aged panel": Kind(
        cm.AgeingCohorts(bands=studies.BANDS), PANEL_BY_AGE, f"--ageing joint {BANDS}"
    ),
    "aged mixture": Kind(
        cm.AgeingCohorts(smoothing=9), AGED_MIXTURE, "--ageing joint --smoothing 9"
    ),
    "chained ageing": Kind(cm.AgeingCohorts(method="chained"), TRENDS, "--ageing chained"),
    "groups": Kind(
        cm.CSM(allowed=studies.ONWARDS, effects="sex + time", trend=0.5),
        BY_SEX,
        f"{ONWARDS} --effects sex+time --trend 0.5",
        group={"sex": "male"},
    ),
    "panel with covariates": Kind(
        cm.CSM(effects="sex + income"),
        (studies.panel_with_covariates(),),
        "--covariates sex|income --effects sex+income",
        group={"sex": "male", "income": 42.5},
    ),
    "smooth ageing": Kind(
        cm.AgeingCohorts(cm.CSM(allowed=NO_RETURN, effects="sex + smooth(age)")),
        (studies.waves_by_age_and_sex(),),
        "--covariates sex --absorbing yes --ageing joint --effects sex+smooth(age)",
        group={"sex": "male"},
    ),
    "mortality": Kind(
        cm.AgeingCohorts(mortality=cm.Mortality(studies.life_table(), {"yes": (2, 0.02)})),
        (studies.waves_of_survivors(),),
        "--covariates sex --ageing joint --mortality life_table.csv --relative-risk yes 2,0.02",
        group={"sex": "male"},
    ),
    "pooled": Kind(
        cm.CSM(allowed=NO_RETURN, effects="pooled(region)"),
        (studies.waves_by_region(),),
        "--covariates region --absorbing yes --effects pooled(region)",
        group={"region": "region 01"},
    ),
    "known rate": Kind(cm.CSM(known={("yes", "no"): 0.1}), WAVES, "--known yes no 0.1"),
    "misclassified": Kind(
        cm.CSM(misclassification=True),
        (studies.misread(studies.panel(people=4000), studies.ERRORS, seed=1, exact=0.2),),
        "--misclassification --exact exact",
    ),
    "given errors": Kind(
        cm.CSM(misclassification=studies.TWO_ERRORS),
        (studies.misread_waves(),),
        "--misread no yes 0.05 --misread yes no 0.15",
    ),
    "partly known": Kind(
        cm.CSM(),
        (studies.partial_panel(), studies.merged_waves(count=7)),
        "--partial upper middle|high",
    ),
    "shocks": Kind(cm.Shocks(), WAVES, "--shocks", CHANGING),
    "shocked mixture": Kind(cm.Shocks(), MIXTURE, "--shocks", CHANGING),
    "shocks by age": Kind(
        cm.Shocks(cm.AgeingCohorts()), BY_AGE, "--ageing joint --shocks", CHANGING
    ),
    "shocked groups": Kind(
        cm.Shocks(cm.CSM(allowed=studies.ONWARDS, effects="sex + time")),
        BY_SEX,
        f"{ONWARDS} --effects sex+time --shocks",
        CHANGING,
    ),
    "regression": Kind(cm.MLR(), (studies.logistic_waves(),), None, SHARES_ONLY),
    "last wave": Kind(cm.LastWave(), WAVES, None, SHARES_ONLY),
}
