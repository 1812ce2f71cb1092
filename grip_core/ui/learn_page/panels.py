"""Each lesson's controls, its plot, and one line that reads the plot."""

from collections.abc import Callable

import streamlit as st

from grip_core.options.settings import DEFAULT_SEED
from grip_core.options.tuning import BOUND_SYMBOLS
from grip_core.plots import lessons_examples as pictures
from grip_core.plots import lessons_rates as curves
from grip_core.simulation.lessons import examples, experiments
from grip_core.simulation.lessons.examples import feasible_region
from grip_core.simulation.lessons.experiments import ALPHAS, BLOCK_SIZES, DEPENDENCES, SPREADS, UNFLAGGED
from grip_core.simulation.lessons.results import Rates
from grip_core.ui.frame.charts import show_figure
from grip_core.ui.learn_page.controls import UrlControls, show_rates

Draw = Callable[[], None]  # each lesson draws its controls, and returns what draws its plot


def _steps(first: float, last: float, step: float) -> list[float]:
    return [round(first + step * count, 6) for count in range(round((last - first) / step) + 1)]


def _level(url: UrlControls) -> float:
    labels = {alpha: f"{alpha:.0%}" for alpha in ALPHAS}
    return url.choice("alpha", "Level α", labels, 0.05, help="The share of false positives that a test promises.")


def _data_set(url: UrlControls) -> int:
    return url.slider("data", "Data set", range(1, 21), 1, "Draw the samples afresh.")


def weak_signals(url: UrlControls) -> Draw:
    alpha = _level(url)

    def draw(rates: Rates) -> None:
        rate = rates.at(alpha, signals=300).set_index("method")["rate"]
        st.markdown(
            f"With 300 weak signals: ZC, tuned as in the paper, raises **{rate['ZC (limit)']:.0%}** false alarms "
            f"with the noise taken as known and **{rate['ZC']:.0%}** with it estimated; "
            f"GRIP raises **{rate['GRIP']:.0%}**."
        )
        show_figure(curves.weak_signals_figure(rates.at(alpha), alpha), "weak-signals")

    return lambda: show_rates("weak-signals", draw)


def residuals(url: UrlControls) -> Draw:
    step = url.choice("step", "Step", {1: "1 Raw", 2: "2 Residuals", 3: "3 Sum"}, 1)
    effect = url.slider("effect", "True effect β of z", _steps(-1, 1, 0.1), 0.0, "At 0 the null hypothesis is true.")

    def draw() -> None:
        example = examples.one_feature(effect)
        result, used = example.result, example.result.diagnostics["nonzeros"].tolist()
        finding = "rejects" if result.reject else "doesn't reject"
        readings = {
            1: f"z correlates with y at **{example.raw_correlation:z.2f}**, and its true effect is **{effect:g}**.",
            2: f"The fits use {used[1]} of the other features for z and {used[0]} for y. What they leave has "
            f"correlation **{result.scores.values.mean():z.2f}**.",
            3: f"The products add up to **T = {result.coordinates['statistic'].iloc[0]:z.2f}**, so p = "
            f"{result.pvalue:.2g} and the test **{finding}** β = 0.",
        }
        figures = {1: pictures.raw_figure, 2: pictures.residuals_figure, 3: pictures.running_sum_figure}
        st.markdown(readings[step])
        show_figure(figures[step](example), "residuals")

    return draw


def constraints(url: UrlControls) -> Draw:
    eta = url.slider("eta", "Correlation bound η", _steps(0.05, 1, 0.05), 0.2)
    mu = url.slider("mu", "Residual bound μ", _steps(0.5, 3, 0.1), 2.0)
    share = url.slider("lambda", "Limit on explained variance λ", _steps(0.05, 1, 0.05), 0.85)

    def draw() -> None:
        region = feasible_region(eta, mu, share)
        if len(region.allowed["mu"]) == 0:
            st.markdown("**Infeasible:** no fit keeps every residual within μ, so its region has vanished. Raise μ.")
        elif region.solution is None:
            st.markdown("**Infeasible:** the three regions have no point in common. Raise η, μ or λ.")
        else:
            first, second = (f"{value:.2g}" if abs(value) > 1e-9 else "0" for value in region.solution)
            held = " and ".join(BOUND_SYMBOLS[name] for name in region.binding)
            reason = f"**{held}** {'hold' if ' ' in held else 'holds'} it there" if held else "no constraint binds"
            st.markdown(f"The solution is **b = ({first}, {second})**, and {reason}.")
        show_figure(pictures.region_figure(region), "constraints")

    return draw


def maximum(url: UrlControls) -> Draw:
    correlations = [*_steps(0, 0.9, 0.1), 0.95, 0.99]
    correlation = url.slider("correlation", "Correlation", correlations, 0.0, "Between every two of the statistics.")
    draws = url.value("draws", range(1, examples.MANY_DRAWS + 1), 1)

    def add(count: int) -> Callable[[], None]:
        return url.change("draws", lambda drawn: min(max(drawn + count, 1), examples.MANY_DRAWS))

    with st.container(horizontal=True):
        st.button("Draw one", on_click=add(1), type="primary")
        st.button("Draw 100", on_click=add(100))
        st.button("Clear", on_click=add(-examples.MANY_DRAWS), type="tertiary", disabled=draws == 1)

    def draw() -> None:
        found = examples.maxima(correlation, draws)
        st.markdown(
            f"**{draws:,}** drawn. In the long run the maximum passes the pointwise threshold "
            f"**{found.exceeded(found.pointwise):.0%}** of the time, the bootstrap's 5%, and Bonferroni's "
            f"about **{100 * found.exceeded(found.bonferroni):.1g}%**."
        )
        show_figure(pictures.maxima_figure(found), "maximum")

    return draw


def double_robustness(url: UrlControls) -> Draw:
    with st.container(horizontal=True):
        method = url.choice("method", "Test", {"GRIP": "GRIP", "ZC": "ZC"}, "GRIP")
        help_text = "Whether a feature that drives both z and the outcome pushes them the same way."
        signs = url.choice(
            "signs", "Signs of γ and θ", {"aligned": "Same", "random": "Random"}, "aligned", help=help_text
        )

    def draw(rates: Rates) -> None:
        rows = rates.at(method=method, signs=signs)
        edges = rows[(rows["gamma"] <= 3) | (rows["theta"] <= 3)]
        silent = rates.at(method=UNFLAGGED, signs=signs) if method == "GRIP" else None
        name = "GRIP" if method == "GRIP" else "ZC, with the paper's tuning,"
        warned = "" if silent is None else f" Those with no warning come to at most **{silent['rate'].max():.0%}**."
        st.markdown(
            f"At α = 5%, {name} raises at most **{edges['rate'].max():.0%}** false alarms where γ or θ has three "
            f"features or fewer, and **{rows['rate'].iloc[-1]:.0%}** where both have 100.{warned}"
        )
        show_figure(curves.robustness_figure(rows, silent), "double-robustness")

    return lambda: show_rates("double-robustness", draw)


def blocks(url: UrlControls) -> Draw:
    left, right = st.columns(2)
    with left:
        help_text = "The correlation of each feature, and of the noise, from one sample to the next."
        dependence = url.slider("dependence", "Dependence", DEPENDENCES, 0.7, help_text)
    with right:
        block = url.slider("block", "Block size q", BLOCK_SIZES, 10, "This many samples share each multiplier.")

    def draw(rates: Rates) -> None:
        rows = rates.at(dependence=dependence)
        rate = rows.set_index("block")["rate"]
        with_blocks = f", and **{rate[block]:.0%}** with blocks of {block}" if block > 1 else ""
        st.markdown(f"At α = 5% the test raises **{rate[1]:.0%}** false alarms without blocks{with_blocks}.")
        show_figure(pictures.series_figure(examples.blocked_series(dependence, block)), "block-multipliers")
        show_figure(curves.blocks_figure(rows, block), "blocks")

    return lambda: show_rates("blocks", draw)


def boundary(url: UrlControls) -> Draw:
    with st.container(horizontal=True):
        units = url.choice("units", "Units of the effect", {"raw": "Raw", "boundary": "√(log d / n)"}, "boundary")
        alpha = _level(url)

    def draw(rates: Rates) -> None:
        low, high = (rates.at(alpha, multiple=multiple)["rate"] for multiple in (1.0, 3.0))
        st.markdown(
            f"Over the three group sizes, the power is **{low.min():.0%} to {low.max():.0%}** at one unit of "
            f"√(log d / n), and **{high.min():.0%} to {high.max():.0%}** at three."
        )
        show_figure(curves.boundary_figure(rates.at(alpha), alpha, scaled=units == "boundary"), "boundary")

    return lambda: show_rates("boundary", draw)


def three_questions(url: UrlControls) -> Draw:
    effects, (left, middle, right) = _steps(0, 2, 0.25), st.columns(3)
    with left:
        pattern = url.slider("pattern", "Pattern", effects, 1.0, "The broad pattern's effect on the outcome.")
    with middle:
        driver = url.slider("driver", "Driver", effects, 1.0, "The driver gene's effect on the outcome.")
    with right:
        data_set = _data_set(url)

    def draw() -> None:
        pvalues = examples.three_questions(pattern, driver, data_set)
        alone, factors, others = (pvalues <= 0.05).sum()
        truth = "Only the driver's set has" if driver else "None has"
        st.markdown(
            f"Sets found: **{alone}** on their own, **{factors}** beyond the pattern, and **{others}** beyond all "
            f"other genes. {truth} an effect of its own."
        )
        show_figure(pictures.questions_figure(pvalues), "three-questions")

    return draw


def max_or_sum(url: UrlControls) -> Draw:
    with st.container(horizontal=True):
        schemes = {"multiplier": "Multipliers", "permutation": "Permutation"}
        scheme = url.choice("scheme", "Draws", schemes, "permutation", help="How chance is simulated.")
        alpha = _level(url)

    def draw(rates: Rates) -> None:
        rows = rates.at(alpha, scheme=scheme)
        rate = rows.set_index(["genes", "statistic"])["rate"]
        one, spread = rate[1], rate[SPREADS[-1]]
        st.markdown(
            f"In one gene, the maximum finds the effect **{one['max']:.0%}** of the time and the sum "
            f"**{one['sum']:.0%}**. Spread over all, it is **{spread['max']:.0%}** against **{spread['sum']:.0%}**. "
            f"With no effect, the three raise at most {rate[0].max():.0%} false alarms."
        )
        show_figure(curves.spread_figure(rows, alpha), "max-or-sum")

    return lambda: show_rates("max-or-sum", draw)


def shuffling(url: UrlControls) -> Draw:
    left, right = st.columns(2)
    with left:
        help_text = "Between every two of the set's genes."
        correlation = url.slider("correlation", "Correlation", experiments.SET_CORRELATIONS, 0.2, help_text)
    with right:
        data_set = _data_set(url)
    help_text = "If they move, every gene has a small true effect, up or down at random. No set is favoured."
    genes = url.choice("genes", "The genes", {"still": "None moves", "moving": "All move"}, "still", help=help_text)
    movement, experiment = (experiments.MOVEMENT, "shuffling-moving") if genes == "moving" else (0.0, "shuffling")

    def draw(rates: Rates) -> None:
        data = experiments.shuffles(correlation, DEFAULT_SEED, data_set, movement)
        rate = rates.at(correlation=correlation).set_index("method")["rate"]
        st.markdown(
            f"Here shuffling genes gives p = {data.pvalue('genes'):.2g}, and shuffling samples p = "
            f"{data.pvalue('samples'):.2g}. In the long run they raise **{rate['genes']:.0%}** and "
            f"**{rate['samples']:.0%}** false alarms at α = 5%. Shuffling genes, if the set must also be associated, "
            f"raises **{rate['genes and association']:.0%}**, and *Explain* **{rate['enrichment']:.0%}**."
        )
        show_figure(pictures.shuffles_figure(data), "shuffles")
        show_figure(curves.shuffling_figure(rates.at(), correlation), "shuffling")

    return lambda: show_rates(experiment, draw)


def stand_ins(url: UrlControls) -> Draw:
    left, right = st.columns(2)
    with left:
        help_text = "Of the driver with each of its stand-ins."
        correlation = url.slider("correlation", "Correlation", experiments.RESEMBLANCES, 0.95, help_text)
    with right:
        data_set = _data_set(url)

    def draw(rates: Rates) -> None:
        most = experiments.STAND_INS
        results = experiments.with_stand_ins(correlation, range(most + 1), DEFAULT_SEED, data_set)
        rate = rates.at(correlation=correlation).set_index("stand_ins")["rate"]
        st.markdown(
            f"Here the driver alone has p = {results[0].pvalue:.2g}, and the whole group p = "
            f"{results[most].pvalue:.2g}. In the long run they are found **{rate[0]:.0%}** and **{rate[most]:.0%}** "
            "of the time."
        )
        show_figure(pictures.stand_ins_figure(results), "driver")
        show_figure(curves.hiding_figure(rates.at(), correlation), "stand-ins")

    return lambda: show_rates("stand-ins", draw)


def many_drivers(url: UrlControls) -> Draw:
    labels = {"wrong": "A wrong gene", "right": "A true driver"}
    names = url.choice("names", "Count the runs that name", labels, "wrong")

    def draw(rates: Rates) -> None:
        rows, (*_, some, _, many) = rates.at(names=names), experiments.DRIVERS
        rate = rows.set_index(["method", "drivers"])["rate"]
        st.markdown(
            f"With {many} drivers, SuSiE names {labels[names].lower()} in **{rate['SuSiE', many]:.0%}** of runs and "
            f"GRIP in **{rate['GRIP', many]:.0%}**. With {some}, it is {rate['SuSiE', some]:.0%} and "
            f"{rate['GRIP', some]:.0%}."
        )
        show_figure(curves.drivers_figure(rows, wrong=names == "wrong"), "many-drivers")

    return lambda: show_rates("many-drivers", draw)
