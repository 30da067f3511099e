"""Chapter 2's worked answers, against R."""

import numpy as np
import pandas as pd
import pytest

import survlab as sl
from reference import agrees

LEFT_OUT = {
    "q-from-life-expectancy": "Algebra on four curtate expectancies, with no table to build from them.",
}
COUNTED = ["at_risk", "censored", "effective", "q", "survival", "se"]


@pytest.fixture(scope="module")
def men():
    return sl.life_table(sl.load("us_males_2000"), first_fraction=0.1).table


@pytest.fixture(scope="module")
def printed():
    """The book's table, which has a where 1 - a belongs in q, but not in L. That matters only at age 0."""
    us = sl.load("us_males_2000")
    R = us["deaths"] / us["population"]
    q0 = R[0] / (1 + 0.1 * R[0])
    R[0] = q0 / (1 - 0.9 * q0)  # the rate that really goes with that q
    return sl.life_table(us, rate=R, first_fraction=0.1).table


def columns(result):
    table = result.table
    return {name: table[name] for name in COUNTED} | {"deaths": table["events"], "p": 1 - table["q"]}


def tree(q):
    """A current table whose first bands have these chances of dying."""
    rates = {"age": range(len(q) + 1), "rate": [*-np.log(1 - np.array(q)), 1]}
    return sl.life_table(rates, rate="rate", constant_hazard=True, radix=1).table


def test_the_us_table(men):
    q, d, alive, L, T, e = (men[f"{name}_x"] for name in "qdlLTe")
    agrees(2, "us-life-table-corrected", q=q, d=d, l=alive, L=L, T=T, e=e, e0=e[0], e60=e[60])
    agrees(2, "life-table-hazard-60", q60=q[60], rate60=men["rate"][60], mean_q59_q60=q[59:61].mean())


def test_the_us_table_as_printed(men, printed):
    q, d, alive, L, T, e = (printed[f"{name}_x"] for name in "qdlLTe")
    agrees(2, "q-from-rate", rate0=men["rate"][0], q0=men["q_x"][0], q0_book_formula=q[0])
    agrees(2, "us-life-table", q=q, d=d, l=alive)
    agrees(
        2, "us-life-table-person-years", L=L, T=T, L0=L[0], L60=L[60], T0=T[0], T60=T[60], e0=e[0], e60=e[60]
    )
    agrees(2, "us-life-expectancy-column", e=e, left_out=["ages_misprinted"])
    agrees(2, "second-year-person-years", L1=L[1])
    agrees(2, "open-interval", rate=printed["rate"][90], mean=e[90], l=alive[90], L=L[90])
    agrees(2, "life-table-crude-rate", rate0=1 / e[0], rate60=1 / e[60])


def test_graunt():
    london = sl.life_table(sl.load("graunt"), survivors="survivors")
    table, rate = london.table, 1 / london.expectancy()
    agrees(2, "graunt-life-table", L=table["L_x"], T=table["T_x"], e=table["e_x"])
    agrees(2, "graunt-e80", e80=london.expectancy(80))
    ages = np.arange(0, 100, 10)
    ageless = sl.life_table({"age": ages}, rate=np.full(10, rate), constant_hazard=True)
    observed = [*london.survival(ages[:-1]), 1 - table["q_x"].iloc[-1]]
    agrees(
        2, "problem-2-4", rate=rate, exponential_survival=ageless.survival(ages), observed_survival=observed
    )


def test_forty_patients():
    result = sl.follow_up_table(sl.load("followup40"), breaks=range(9), conf_type="plain")
    agrees(2, "followup-life-table", **columns(result))
    S, se, *limits = result.table.loc[4, ["survival", "se", "lower", "upper"]]
    agrees(2, "followup-greenwood", survival=S, variance=se**2, se=se, ci=limits)

    # The book's hazard is q / w, and it carries the smoothed line straight on to its two ends.
    q, effective, deaths = (result.table[name] for name in ("q", "effective", "events"))
    actuarial = result.hazard_table["hazard"]
    agrees(2, "followup-hazard", hazard=q, se=np.sqrt(deaths) / effective, actuarial_hazard=actuarial)
    medians = q.rolling(3, center=True).median().fillna(q)
    inner = np.convolve(medians, [0.25, 0.5, 0.25], "valid")
    smoothed = np.pad(inner, 1, "reflect", reflect_type="odd")
    agrees(2, "followup-hazard-smoothed", running_median=medians, smoothed=smoothed)


def test_thirty_subjects():
    agrees(2, "problem-2-2", **columns(sl.follow_up_table(sl.load("followup30"), breaks=range(0, 90, 10))))


def test_pooled_cohorts():
    pooled = sl.load("annual_cohorts").groupby("interval_start").sum()

    def fit(**added):
        counts = pooled + pd.DataFrame(added).reindex_like(pooled).fillna(0)
        censored = counts["lost"] + counts["withdrawn"]
        return sl.follow_up_table_from_counts(
            counts, breaks=range(6), events="deaths", censored=censored, conf_type="plain"
        )

    with pytest.warns(sl.DataWarning, match="19 are left at time 2, but 17 start"):
        result = fit()
    S, se, *limits = result.table.loc[2, ["survival", "se", "lower", "upper"]]
    agrees(
        2,
        "problem-2-5",
        **columns(result),
        lost=pooled["lost"],
        withdrawn=pooled["withdrawn"],
        p3=S,
        p3_se=se,
        p3_ci=limits,
        p3_if_two_lost=fit(lost={1: 2}).survival(3),
        p3_if_two_died=fit(deaths={1: 2}).survival(3),
        p3_if_eight_continued=fit(at_risk={2: 2}, withdrawn={2: 2}).survival(3),
    )


def test_trees():
    def tips(q):
        table = tree(q)
        return {
            "fail_in_year": table["d_x"][:3],
            "survival": table["l_x"][1:],
            "any_failure": 1 - table["l_x"][3],
        }

    agrees(2, "three-band-tree", **tips([0.3, 0.2, 0.1]))
    agrees(2, "three-band-tree-exercise", **tips([0.05, 0.09, 0.12]))
    agrees(2, "rising-risk-survival", survival=tree(0.02 * np.arange(20))["l_x"][1:])


def test_cervix():
    stages = sl.follow_up_table_from_counts(sl.load("cervix"), breaks=range(11), events="deaths", by="stage")
    first = columns(stages["I"])
    early = {"effective1": first["effective"][0], "q1": first["q"][0], "p_first_three": first["p"][:3]}
    agrees(2, "cervix-stage-1", **first, **early, survival3=stages["I"].survival(3))
    agrees(2, "cervix-stage-2", **columns(stages["II"]))
    agrees(2, "cervix-five-year", stage_1=stages["I"].survival(5), stage_2=stages["II"].survival(5))


def test_removing_dysentery():
    def removed(q0, prefix=""):
        share, total = 0.2 / q0, -np.log(1 - q0)
        infants = sl.life_table({"age": [0, 1]}, rate=[total, 1], constant_hazard=True)
        other_rate, new_q0 = infants.without([share, 0]).table.loc[0, ["rate", "q_x"]]
        found = {"total_rate": infants.table["rate"][0], "share": share, "dysentery_rate": total - other_rate}
        found |= {"other_rate": other_rate, "new_q0": new_q0, "new_e0": (1 - new_q0) * (1 + 33)}
        return {prefix + name: value for name, value in found.items()}

    agrees(2, "remove-dysentery", **removed(0.272), **removed(9 / 34, "corrected_"))


def test_two_causes():
    total = 0.0204 + 0.0283
    old = sl.life_table({"age": [90, 95]}, rate=[total, 1], constant_hazard=True)
    rate, q, deaths = old.table.loc[0, ["rate", "q_x", "d_x"]]
    cancer = old.by_cause({"cancer": 0.0204 / total})["cancer"][90]
    agrees(2, "two-causes-combined", total_rate=rate, q=q, cancer_share=cancer / deaths)


def test_the_clinic():
    """The sheet counts the censored in full, and takes exposure from the numbers present at x and x + 1."""
    counts = sl.follow_up_table(sl.load("clinic30"), breaks=range(70, 78), entry="entry").table
    present, deaths = counts["at_risk"].to_numpy(), counts["events"].to_numpy()[:6]
    table = tree(deaths / present[:6])[:6]
    agrees(2, "clinic-life-table-discrete", q=table["q_x"], d=1000 * table["d_x"], l=1000 * table["l_x"])

    exposure = (present[:-1] + present[1:]) / 2
    rows = {"age": range(70, 77), "deaths": [*deaths, 1], "population": [*exposure, 1]}
    table = sl.life_table(rows, constant_hazard=True, radix=1000).table[:6]
    m, q, d, alive = (table[name] for name in ("rate", "q_x", "d_x", "l_x"))
    agrees(2, "clinic-life-table-continuous", exposure=exposure, m=m, q=q, d=d, l=alive)
