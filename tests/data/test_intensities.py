import numpy as np
import pandas as pd
import pytest

from grip_core.analysis import Source, load
from grip_core.cli.options import SourceOptions
from grip_core.data import InputFile, Preparation, ReadOptions, intensities, load_dataset
from grip_core.wording import has_kind

IDS = [f"S{number}" for number in range(8)]
SHEET = pd.DataFrame({"bait": ["ctrl"] * 4 + ["bait"] * 4}, pd.Index(IDS, name="sample"))
AUTOMATIC = Preparation().automatic()


def logged(seed=0, level=24):
    rng = np.random.default_rng(seed)
    values = rng.normal(level, 2, 600) + rng.normal(0, 0.3, (8, 600))
    return pd.DataFrame(values, IDS, [f"g{number}" for number in range(600)])


def pull_down():
    """Values below a soft limit go missing, and g0 is far below it in the controls."""
    values = logged()
    values["g0"] = [15] * 4 + [27.0, 27.2, 26.9, 27.1]
    return 2 ** values.where(values + np.random.default_rng(1).normal(0, 0.7, values.shape) > 22)


def loaded(matrix, preparation=Preparation()):
    return load_dataset(matrix, SHEET, options=ReadOptions(samples_in="rows"), preparation=preparation)


def test_low_values_are_filled_low_and_recorded():
    matrix = pull_down()
    data = loaded(matrix, AUTOMATIC)
    assert data.preparation == Preparation(transform="log2", missing="low")
    kept = np.log2(matrix.loc[:, matrix.notna().sum() >= 4])
    expected = kept.T.fillna(kept.quantile(0.01, axis=1)).T
    np.testing.assert_allclose(data.features, expected)
    assert data.filled.to_numpy().sum() == kept.isna().to_numpy().sum()
    assert data.seen_only_in["g0"] == "bait"


@pytest.mark.parametrize("options", [ReadOptions(outcome="bait"), ReadOptions(design=["bait"])])
def test_features_seen_in_one_group_are_named_beside_any_answer(options):
    tables = {"matrix": pull_down().T.rename_axis("gene"), "samples": SHEET}
    files = {role: InputFile(f"{role}.csv", table.to_csv().encode()) for role, table in tables.items()}
    warnings = load(Source("files", options=options, preparation=AUTOMATIC).with_files(files), files).dataset.warnings
    named = [one.values for one in warnings if has_kind([one], intensities.seen_only_in)]
    assert [(values["group"], values["features"][0]) for values in named][:1] == [("bait", "g0")]


def test_without_that_the_feature_is_named_in_a_warning():
    data = loaded(pull_down(), Preparation(transform="log2"))
    (warning,) = (one for one in data.warnings if has_kind([one], intensities.seen_in_one_group))
    assert "g0" not in data.features
    assert warning.values["features"][0] == "g0"


@pytest.mark.parametrize("seed", range(3))
def test_gaps_at_random_or_by_plex_are_not_taken_for_low_values(seed):
    values, rng = logged(seed), np.random.default_rng(seed + 10)
    at_random = values.where(rng.random(values.shape) > 0.1)
    by_plex = values.where(np.tile(values.mean().to_numpy() + rng.normal(0, 1, (2, 600)) > 22, (4, 1)))
    assert [loaded(one, AUTOMATIC).preparation for one in (values, at_random, by_plex)] == [Preparation()] * 3


def test_uneven_levels_are_warned_of_or_evened_out():
    even, shifts = logged(level=8), np.array([-0.6, -0.4, -0.5, -0.5, 0.4, 0.6, 0.5, 0.5])
    uneven = even.add(shifts, axis=0)
    assert has_kind(loaded(uneven).warnings, intensities.uneven_levels)
    assert not has_kind(loaded(even).warnings, intensities.uneven_levels)
    for matrix in (uneven, 2 ** (uneven + 16)):
        data = loaded(matrix, AUTOMATIC)
        assert np.ptp((data.features - even).mean(axis=1)) < 0.1
        assert not data.warnings


@pytest.mark.parametrize("ddof", [0, 1])
def test_z_scores_get_a_warning(ddof):
    values = logged()
    assert has_kind(loaded(((values - values.mean()) / values.std(ddof=ddof)).round(3)).warnings, intensities.z_scores)
    assert not has_kind(loaded(values - values.mean()).warnings, intensities.z_scores)


def test_a_genes_rows_of_counts_add_up():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(rng.poisson(rng.lognormal(3, 2, 400), (8, 400)), IDS, [f"g{n % 300}" for n in range(400)])
    genes = rows.T.groupby(level=0, sort=False).sum().T
    pd.testing.assert_frame_equal(
        loaded(rows, AUTOMATIC).features, loaded(genes, Preparation(transform="counts")).features
    )
    averaged = loaded(rows, Preparation(transform="counts", duplicates="mean"))
    assert has_kind(averaged.warnings, intensities.averaged_counts)


def test_only_a_design_or_a_new_command_is_prepared_automatically():
    assert SourceOptions(outcome="bait").preparation() == Preparation()
    assert SourceOptions(design=["bait"]).preparation() == SourceOptions().automatic().preparation() == AUTOMATIC
    assert SourceOptions(design=["bait"], auto=False).preparation() == Preparation()
    chosen = SourceOptions(design=["bait"], no_transform=True, missing="mean").preparation()
    assert chosen == Preparation(normalise="auto", missing="mean")
