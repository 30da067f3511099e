"""The worked answers of chapter 1, rates."""

import numpy as np
from scipy import special, stats

import survlab as sl
from reference import agrees, worked
from survlab.proportions import corrected_logit

LEFT_OUT = {}


def constant_hazard(hazard):
    """An exponential fit whose hazard is exactly the one given."""
    return sl.exponential({"time": [1 / hazard], "event": [1]})


def straight_line_rate(S, start, width):
    return (S(start) - S(start + width)) / (width * (S(start) + S(start + width)) / 2)


def limits(estimate):
    return np.array([estimate.lower, estimate.upper])


def test_a_constant_hazard():
    model = constant_hazard(0.04)
    S, width = model.survival, np.array([30, 20, 10, 5, 1, 0.1])
    drop = S(20) - S(20 + width)
    area = drop * model.mean()
    agrees(1, "exponential-curve", s20=S(20), median=model.median())
    agrees(1, "average-rate-exact", s25=S(25), drop=drop[3], area=area[3], rate=model.hazard(22))
    agrees(
        1,
        "trapezoid-areas",
        width=width,
        s_end=S(20 + width),
        drop=drop,
        exact_area=area,
        trapezoid_area=width * (S(20) + S(20 + width)) / 2,
        rectangle=5 * S(25),
        triangle=5 * drop[3] / 2,
    )
    agrees(1, "trapezoid-rates", width=width, rate=straight_line_rate(S, 20, width))
    S, width = constant_hazard(0.015).survival, np.array([10, 1, 0.1])
    r20, r60 = (straight_line_rate(S, start, width) for start in (20, 60))
    agrees(1, "problem-1-1", width=width, r20=r20, r60=r60)


def test_rates_and_probabilities():
    two_years = sl.crude_rates({"time": [1, 2], "event": [1, 0]}, weights=[20, 80]).table.iloc[0]
    Y, R = two_years["person_time"], two_years["rate"]
    agrees(1, "two-year-rate", area=Y / 200, person_years=Y, rate=R)
    agrees(
        1,
        "rate-probability-conversion",
        rate_from_q=R,
        q_from_rate=2 * R / (1 + R),
        q_constant_hazard=1 - constant_hazard(R).survival(2),
    )
    outbreak = sl.crude_rates({"time": [1 / 24, 1], "event": [1, 0]}, weights=[80, 20]).table.iloc[0]
    q = sl.proportion(80, 100).estimate
    agrees(1, "outbreak-rate", q=q, area=outbreak["person_time"] / 100, rate=outbreak["rate"])


def test_population_rates():
    def rate(d, Y):
        return sl.rate(d, Y, per=100_000).estimate

    agrees(1, "marin-midyear-rate", rate=rate(494, 247_653))
    given = worked(1)["us-rate-three-ways"]["values"]
    d, Y = given["deaths"], given["person_years"]
    agrees(
        1,
        "us-rate-three-ways",
        left_out=["deaths", "person_years"],
        total_deaths=sum(d),
        total_person_years=sum(Y),
        yearly=list(map(rate, d, Y)),
        pooled=rate(sum(d), sum(Y)),
        middle_year=rate(d[1], Y[1]),
        three_times_middle=rate(sum(d), 3 * Y[1]),
    )


def test_marin_county():
    marin = sl.proportion(494, 247_900, variance="add-one")
    per_100000 = sl.proportion(494, 247_900, variance="add-one", per=100_000)
    logit, variance = corrected_logit(494, 247_900, "add-one")
    d = np.arange(201)
    chance, (logits, halves) = stats.binom.pmf(d, 200, 0.02), corrected_logit(d, 200)
    agrees(
        1,
        "logit-variance",
        q_per_100000=per_100000.estimate,
        logit=logit,
        variance=variance,
        logit_ci=special.logit(limits(marin)),
        variance_half_cells=corrected_logit(494, 247_900)[1],
        check_true_variance=chance @ (logits - chance @ logits) ** 2,
        check_mean_of_book_estimator=chance @ corrected_logit(d, 200, "add-one")[1],
        check_mean_of_half_cell_estimator=chance @ halves,
    )
    agrees(1, "marin-logit-interval", ci=limits(marin), ci_per_100000=limits(per_100000))
    gap = sl.logit_contrast([494, 51_186], [247_900, 34_689_000], variance="add-one")
    state_logit, state_variance = corrected_logit(51_186, 34_689_000, "add-one")
    agrees(
        1,
        "marin-versus-state",
        atol=0,
        state_per_100000=sl.proportion(51_186, 34_689_000, per=100_000).estimate,
        state_logit=state_logit,
        state_variance=state_variance,
        difference=gap.estimate,
        variance=gap.se**2,
        z=gap.z,
        p_value=gap.p_value,
    )


def test_heterogeneous_groups():
    n, pooled = np.array([60, 50, 30, 20]), sl.proportion(20, 160)
    groups = list(map(sl.proportion, [2, 4, 6, 8], n))
    q, v = np.array([each.estimate for each in groups]), (n * [each.se for each in groups]) ** 2
    agrees(
        1,
        "heterogeneous-groups",
        q=q,
        v=v,
        pooled_q=pooled.estimate,
        pooled_v=(160 * pooled.se) ** 2,
        variance_ignoring=pooled.se**2,
        variance_respecting=v.sum() / 160**2,
        gap=n @ (q - pooled.estimate) ** 2 / 160**2,
    )


def test_uniform_deaths():
    age = 90 + (np.arange(1000) + 0.5) / 100

    def between(start, end):
        alive = age[age > start]
        return sl.crude_rates({"time": np.minimum(alive, end) - start, "event": alive <= end}).table.iloc[0]

    middle, whole = between(93, 97), between(90, 100)
    agrees(
        1,
        "uniform-deaths-rates",
        deaths=middle["events"],
        person_years=middle["person_time"],
        rate_93_97=middle["rate"],
        rate_97_100=between(97, 100)["rate"],
    )
    agrees(
        1,
        "uniform-deaths-summaries",
        mean=whole["person_time"] / 1000,
        crude_rate=whole["rate"],
        median_age=sl.kaplan_meier({"time": age, "event": age > 0}).quantile(0.5, midpoint=True),
        q_93_97=middle["events"] / middle["n"],
        hazard_93=between(92, 94)["rate"],  # under a straight line, the rate is the hazard at the midpoint
    )


def test_four_in_two_hundred():
    book = limits(sl.proportion(4, 200, variance="add-one"))
    logit, variance = corrected_logit(4, 200, "add-one")
    agrees(
        1,
        "problem-1-2",
        normal_ci=limits(sl.proportion(4, 200, conf_type="plain")),
        logit=logit,
        logit_variance=variance,
        logit_ci=special.logit(book),
        probability_ci=book,
        probability_ci_half_cells=limits(sl.proportion(4, 200)),
    )
    agrees(1, "problem-1-2-exact", ci=limits(sl.proportion(4, 200, conf_type="exact")))


def test_prostate_cancer_contrasts():
    men = sl.load("prostate_cancer")
    sign, found = np.where(men["marital_status"] == "single", 1, -1), {}
    for name, used in {"all": 1, "white": men["race"] == "white", "black": men["race"] == "black"}.items():
        each = sl.logit_contrast(men["cases"], men["population"], sign * used, variance="add-one")
        values = {"contrast": each.estimate, "variance": each.se**2, "z": each.z, "p_value": each.p_value}
        found |= {f"{name}_{key}": value for key, value in values.items()}
    logit, variance = corrected_logit(men["cases"], men["population"], "add-one")
    agrees(1, "problem-1-3", logit=logit, variance=variance, **found)
