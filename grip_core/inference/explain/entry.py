"""`grip_enrich` and `grip_explain`, and the latter's first stage for those who have many outcomes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from grip_core.arrays import Floats
from grip_core.experiment.arguments import check_alpha, check_kind, whole_number
from grip_core.experiment.enrichment import Enrichment
from grip_core.experiment.sets import MatchedSets, as_sets, check_fdr_method
from grip_core.inference.cautions import sample_warnings, too_few_draws, tuning_warnings
from grip_core.inference.explain.key_genes import find_key_genes
from grip_core.inference.explain.key_genes_result import KeyGenes
from grip_core.inference.explain.last_step import LastStep, SetTest
from grip_core.inference.explain.library import Run, RunOptions, StepResult
from grip_core.inference.explain.markers import OutcomeFit
from grip_core.inference.explain.members import FitCache, FitStore
from grip_core.inference.explain.regression import PreparedMatrix, Regression, WeightedFeatures
from grip_core.inference.explain.result import Explanation, describe_background, explain_table
from grip_core.inference.explain.steps import Carriers, Step
from grip_core.inference.further_draws import draws_warning
from grip_core.inference.resampling.multipliers import MOST_DRAWS, Bootstrap
from grip_core.options.settings import MOST_USUAL_DRAWS
from grip_core.options.tuning import Tuning
from grip_core.parallel import Progress, blas_threads_for, worker_count

USUAL_DRAWS = Bootstrap().draws


class PreparedExplanation:
    """A matrix and its sets, ready for any number of outcomes. `prepare_explain` makes one.

    Examples
    --------
    >>> import numpy as np
    >>> features = np.random.default_rng(0).normal(size=(40, 60))
    >>> prepare_explain(features, {"a": [0, 1], "absent": [99]}).tested
    ['a']
    """

    def __init__(
        self,
        features: WeightedFeatures,
        sets: Mapping[Any, Any] | None,
        tuning: Tuning,
        min_size: int,
        max_size: int | None,
        cache: FitCache | None = None,
    ) -> None:
        self._library = MatchedSets.matched(sets, features, min_size, max_size)
        self.tested, self._matrix = list(self._library.tested), PreparedMatrix(features, tuning)
        with blas_threads_for(features.columns.size):
            nuisance = self._matrix.nuisance
        self._store = cache.store(nuisance, self._matrix.tuning) if cache else FitStore()

    def take_up_latest_fits(self) -> None:
        """Does nothing, and remains for programs that call it. To share fits, give `prepare_explain` a `cache`."""

    def explain(
        self,
        y: Any,
        *,
        alpha: float = 0.05,
        draws: int = USUAL_DRAWS,
        bootstrap: Bootstrap = Bootstrap(),
        rng: Any = None,
        fdr_method: str = "bh",
        max_draws: int = MOST_USUAL_DRAWS,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
        on_first_steps: Callable[[Explanation], object] | None = None,
        class_names: Sequence[str] | None = None,
        last_step: bool = True,
        seen_only_in: Mapping[Any, str] | pd.Series | None = None,
        steps: bool = True,
    ) -> Explanation:
        """The arguments are as for `grip_explain`."""
        options = replace(
            _checked(alpha, fdr_method, max_draws),
            workers=worker_count(workers),
            scheduler=scheduler,
            progress=progress,
        )
        with blas_threads_for(self._matrix.features.columns.size):
            regression = self._matrix.with_outcome(y, _with_draws(bootstrap, draws), rng, class_names)
            if seen_only_in is not None:
                regression = replace(regression, seen_only_in=dict(seen_only_in.items()))
            return self._explain(regression, options, on_first_steps, steps, last_step and self._matrix.can_fit)

    def answers(
        self, y: Any, bootstrap: Bootstrap, seed: int, alpha: float
    ) -> tuple[dict[Step, Floats], list[SetTest]]:
        """For simulations: only the `tested` sets' p-values by step, and the last step's tests."""
        sets, options = list(self._library.tested.values()), RunOptions(alpha, "bh", bootstrap.draws, 1)
        with blas_threads_for(self._matrix.features.columns.size):
            run = Run(self._matrix.with_outcome(y, bootstrap, seed), sets, self._store, options)
            steps = run.first_steps()
            _, steps["others"], set_tests = run.last_step()
        return {step: found.ranked.pvalues for step, found in steps.items()}, set_tests

    def _explain(
        self,
        regression: Regression,
        options: RunOptions,
        on_first_steps: Callable[[Explanation], object] | None,
        takes_steps: bool,
        fits: bool,
    ) -> Explanation:
        alpha, library = options.alpha, self._library
        _ = regression.targets  # so that an outcome that the factors reproduce is refused before any task starts
        sets = list(library.tested.values())
        run = Run(regression, sets, self._store, options, fits) if sets and takes_steps else None
        steps = run.first_steps() if run else {}
        fit = OutcomeFit(regression)
        first_step = steps["alone"].ranked.pvalues if run else np.full(len(self.tested), np.nan)
        moved = fit.enrichment(library, alpha, options.fdr_method, first_step) if self.tested else None
        markers = fit.markers
        del fit  # the last step needs the memory
        repeated = "No broad pattern was taken out of these data, so the second step repeats the first."
        notes = (*regression.notes, repeated) if run and not self._matrix.nuisance.factors else regression.notes

        def result(
            key: KeyGenes | None = None,
            last: LastStep | None = None,
            set_tests: Sequence[SetTest] = (),
            carriers: Mapping[int, Carriers] | None = None,
        ) -> Explanation:
            carried = {self.tested[index]: own for index, own in sorted((carriers or {}).items())}
            table, by_set = explain_table(markers, moved, library.rows, library.tested, steps, set_tests, carried)
            warnings = (
                *self._warnings(regression, options, steps, set_tests),
                *(moved.warnings if moved else ()),
                *(key.all_warnings() if key else ()),
            )
            return Explanation(
                table=table,
                carriers=carried,
                background=describe_background(markers, alpha),
                alpha=alpha,
                fdr_method=options.fdr_method,
                warnings=tuple(dict.fromkeys(warnings)),
                notes=notes,
                _question=regression,
                _groups=self._library.groups,
                _last=last,
                warnings_by_set=by_set,
                enrichment=moved,
                key_genes=key,
            )

        if on_first_steps:
            on_first_steps(result())
        key = find_key_genes(markers, alpha, run.report if run else options.progress)
        if run and fits:
            last, steps["others"], set_tests = run.last_step()
            found = result(key, last, set_tests, run.carriers(last, steps["others"], set_tests, markers))
        else:
            found = result(key)
        if run:
            run.finish()
        return found

    def _warnings(
        self, regression: Regression, options: RunOptions, steps: dict[Step, StepResult], set_tests: Sequence[SetTest]
    ) -> Iterator[str]:
        draws = regression.bootstrap.draws
        yield from regression.warnings
        if set_tests:
            yield from sample_warnings(self._matrix.features.n_samples)
        yield from tuning_warnings(self._matrix.tuning, self._matrix.nuisance.automatic)
        # Dependence that shows in one set's scores is the samples', and bears on every set and step.
        yield from next((set_test.dependence for set_test in set_tests if set_test.dependence), ())
        if steps and 1 / (draws + 1) > options.alpha and options.max_draws <= draws:
            yield too_few_draws(draws, options.alpha)
        for result in steps.values():
            if names := [self.tested[index] for index in result.held_back]:
                most = max(options.max_draws, draws)
                yield draws_warning(names, most, len(self.tested), options.alpha, options.fdr_method)


def _checked(alpha: float, fdr_method: str, max_draws: int) -> RunOptions:
    check_fdr_method(fdr_method)
    return RunOptions(check_alpha(alpha), fdr_method, whole_number("max_draws", max_draws, 1, MOST_DRAWS))


def _with_draws(bootstrap: Bootstrap, draws: int) -> Bootstrap:
    check_kind("bootstrap", bootstrap, Bootstrap)
    return bootstrap if draws == USUAL_DRAWS else replace(bootstrap, draws=draws)


def grip_enrich(
    y: Any,
    features: Any,
    sets: Mapping[Any, Any],
    covariates: Any = None,
    alpha: float = 0.05,
    draws: int = USUAL_DRAWS,
    rng: Any = None,
    *,
    bootstrap: Bootstrap = Bootstrap(),
    min_size: int = 1,
    max_size: int | None = None,
    fdr_method: str = "bh",
    max_draws: int = MOST_USUAL_DRAWS,
    class_names: Sequence[str] | None = None,
) -> Enrichment:
    """Say which sets go up and down with an outcome, more than the other genes do.

    Each gene gets a moderated t, as a normal score z. A set of d among p genes has the contrast

        enrichment = (mean z in the set − mean z outside) / (sd(z)·√((1 + 0.01(d − 1))/d + 1/(p − d))).

    Genes that move together often reach a large contrast by chance, and so may any set where many genes move. So a set
    is *enriched* only if its score in each sample also follows the outcome, by more than its own noise and the luck of
    which genes are in it. No program is solved, and three samples against three are enough. For more than two groups,
    or a second variable, see `grip_compare`.

    Parameters
    ----------
    y, features, sets, covariates, alpha, draws, rng, bootstrap, min_size, max_size, fdr_method, max_draws, class_names
        As for `grip_explain`.

    Returns
    -------
    Enrichment

    Raises
    ------
    InputError
        For input that can't be analysed, with the cause.

    Examples
    --------
    >>> import numpy as np
    >>> features = np.random.default_rng(0).normal(size=(12, 500))
    >>> features[6:, :20] += 1.5
    >>> moved = grip_enrich(["control"] * 6 + ["treated"] * 6, features, {"a": range(20), "b": range(20, 60)}, rng=0)
    >>> moved.table.loc["a", ["direction", "status"]].tolist()
    ['higher in treated', 'enriched']
    """
    options, weighted = _checked(alpha, fdr_method, max_draws), WeightedFeatures(features, covariates)
    library = MatchedSets.matched(as_sets(sets), weighted, min_size, max_size)
    with blas_threads_for(weighted.columns.size):
        regression = PreparedMatrix(weighted).with_outcome(y, _with_draws(bootstrap, draws), rng, class_names)
        return OutcomeFit(regression).enrichment(library, options.alpha, fdr_method, None)


def prepare_explain(
    features: Any,
    sets: Mapping[Any, Any] | None = None,
    *,
    covariates: Any = None,
    tuning: Tuning = Tuning(),
    min_size: int = 1,
    max_size: int | None = None,
    cache: FitCache | None = None,
) -> PreparedExplanation:
    """Get a matrix and its sets ready for many outcomes, which then share each gene's fits.

    Parameters
    ----------
    features, sets, covariates, tuning, min_size, max_size, cache
        As for `grip_explain`.

    Returns
    -------
    PreparedExplanation
        Its `explain(y, ...)` takes the other arguments.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> features, noise = rng.normal(size=(60, 200)), rng.normal(size=60)
    >>> prepared = prepare_explain(features, {"a": [0, 1, 2]})
    >>> [prepared.explain(effect * features[:, 0] + noise, rng=0).table.at["a", "verdict"] for effect in (0, 2)]
    ['no clear evidence', 'adds to the other genes']
    """
    return PreparedExplanation(WeightedFeatures(features, covariates).detach(), sets, tuning, min_size, max_size, cache)


def grip_explain(
    y: Any,
    features: Any,
    sets: Mapping[Any, Any] | None = None,
    *,
    covariates: Any = None,
    alpha: float = 0.05,
    draws: int = USUAL_DRAWS,
    rng: Any = None,
    workers: int | None = None,
    tuning: Tuning = Tuning(),
    bootstrap: Bootstrap = Bootstrap(),
    min_size: int = 1,
    max_size: int | None = None,
    fdr_method: str = "bh",
    max_draws: int = MOST_USUAL_DRAWS,
    scheduler: str | None = None,
    progress: Progress | None = None,
    on_first_steps: Callable[[Explanation], object] | None = None,
    class_names: Sequence[str] | None = None,
    last_step: bool = True,
    cache: FitCache | None = None,
    seen_only_in: Mapping[Any, str] | pd.Series | None = None,
    steps: bool = True,
) -> Explanation:
    """Say which sets go up and down, which genes can't be replaced, and how far each set's link goes.

    The first two answers are those of `grip_enrich` and `grip_key_genes`. For the third, three questions are asked in
    turn, each with its own q-values: is the set associated with the outcome (`alone`); beyond the broad patterns that
    move many genes (`factors`); and beyond all the other genes (`others`, which is GRIP)? Each uses the adaptive
    statistic and residual permutation. A set gets the same p-values alone as in any library.

    Parameters
    ----------
    y, features, covariates, rng
        As for `grip_test`.
    sets : mapping or DataFrame, optional
        From each set's name to its members, as names or positions; or a long table, as for `grip_scan`. Without
        sets, only the key genes are looked for.
    alpha : float
        The false discovery rate at each step. Up to twice this is borderline.
    draws : int
        Permutations. A set that is clearly null stops early.
    tuning : Tuning
        As for `grip_test`, but the refit is always averaged.
    bootstrap : Bootstrap
        For its clusters, or its blocks and time; and for its draws, unless `draws` is changed.
    max_draws : int
        Where the number of draws is what keeps a set from being a discovery, its q-value comes from more, up to this.
    workers, min_size, max_size, fdr_method, scheduler
        As for `grip_scan`.
    progress : callable, optional
        Called with (done, total), in rough units of work. It may raise to cancel.
    on_first_steps : callable, optional
        Called with a result that has the enrichment and the first two steps, before any program is solved.
    class_names : pair of str, optional
        What an outcome's 0s and 1s stand for, so that directions can name them.
    last_step : bool
        False leaves out the last step, which takes most of the time. `detail` can still take it for one set.
    steps : bool
        False leaves out all three steps, and gives only the enrichment and the key genes.
    cache : FitCache, optional
        Keeps the genes' fits, so that another call on the same matrix is quick.
    seen_only_in : mapping, optional
        The group of each feature that was measured in one group only, as in `Dataset.seen_only_in`. Such a feature is
        then worded as seen only there, and its effect has no interval.

    Returns
    -------
    Explanation

    Raises
    ------
    InputError
        For input that can't be analysed, with the cause.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> features = rng.normal(size=(80, 300))
    >>> features[:, 5] += 2 * features[:, 1]
    >>> y = 2 * features[:, 1] + rng.normal(size=80)
    >>> found = grip_explain(y, features, {"driver": [0, 1, 2], "bystander": [5, 6]}, rng=0)
    >>> found.table.loc[["driver", "bystander"], "verdict"].tolist()
    ['adds to the other genes', 'associated']
    """
    prepared = prepare_explain(
        features, sets, covariates=covariates, tuning=tuning, min_size=min_size, max_size=max_size, cache=cache
    )
    return prepared.explain(
        y,
        alpha=alpha,
        draws=draws,
        bootstrap=bootstrap,
        rng=rng,
        fdr_method=fdr_method,
        max_draws=max_draws,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
        on_first_steps=on_first_steps,
        class_names=class_names,
        last_step=last_step,
        seen_only_in=seen_only_in,
        steps=steps,
    )
