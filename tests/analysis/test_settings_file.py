import json
import math
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grip_core import Comparison, InputError, Tuning
from grip_core.analysis import (
    Analysis,
    ExplainSettings,
    FileRef,
    LibraryRef,
    ModelSpec,
    ScanSettings,
    Settings,
    Source,
    load,
)
from grip_core.data import InputFile, Preparation, ReadOptions
from grip_core.data.vocabulary import UNKNOWN_WORDS
from grip_core.simulation import SCENARIOS
from tests.support.own_files import input_files, own_analysis

FROZEN_1, FROZEN, FROZEN_3, FROZEN_4 = (
    (Path(__file__).parent / "fixtures" / f"settings_version_{version}.json").read_text("utf-8") for version in "1234"
)

names = st.text(max_size=6) | st.sampled_from(["inf", "null", "1", "=1+1"])
name_lists = st.lists(names, max_size=3).map(tuple)
numbers = st.floats(-1e300, 1e300)
levels = st.floats(0, 1, exclude_min=True, exclude_max=True)
counts = st.integers(1, 10**6)
refs = st.builds(FileRef, names, st.text("0123456789abcdef", min_size=4, max_size=4))
sources = st.builds(
    Source,
    st.just("files"),
    refs,
    st.none() | refs,
    st.none() | refs,
    st.builds(ReadOptions, outcome=st.none() | names, covariates=name_lists, header_line=st.none() | counts),
    st.builds(Preparation, drop_samples=name_lists, min_expression=st.none() | numbers),
) | st.builds(Source, st.just("simulation"), scenario=st.sampled_from([s.scenario for s in SCENARIOS.values()]))
option_values = st.none() | st.booleans() | counts | numbers | names | st.lists(numbers, max_size=3)
all_settings = st.builds(
    Settings,
    group=name_lists,
    set_name=st.none() | names,
    global_null=st.booleans(),
    beta0=numbers | st.lists(numbers, max_size=3).map(tuple),
    alpha=levels,
    model=st.builds(ModelSpec, names, st.dictionaries(names, option_values, max_size=3)),
    tuning=st.builds(
        Tuning,
        eta_gamma=st.none() | levels,
        mu_theta=st.sampled_from([None, 2.5, math.inf]),
        factors=st.none() | counts,
        refit=st.none() | st.booleans(),
        preset=st.sampled_from(["calibrated", "paper"]),
    ),
    draws=counts,
    big_block=st.none() | counts,
    cluster_column=st.none() | names,
    seed=st.integers(0, 2**70),
    statistic=st.sampled_from(["max", "sum", "adaptive"]),
    scheme=st.sampled_from(["multiplier", "permutation"]),
)
scans = st.builds(ScanSettings, counts, st.none() | counts, levels, st.sampled_from(["bh", "by"]), st.none() | counts)
explains = st.builds(ExplainSettings, name_lists, fdr=levels, max_draws=counts) | st.builds(
    ExplainSettings, group=name_lists
)


@pytest.mark.slow
@settings(max_examples=60)
@given(st.builds(Analysis, sources, all_settings, scans, explains))
def test_any_analysis_survives_saving(analysis):
    text = analysis.to_json()
    restored = Analysis.from_json(text.encode())
    assert restored == analysis
    assert hash(restored) == hash(analysis)
    assert restored.to_json() == text


def test_version_1_still_means_the_same():
    assert Analysis.from_json(FROZEN_1) == Analysis(
        Source(
            "files",
            FileRef("counts.tsv", "a" * 64),
            FileRef("sheet.xlsx", "b" * 64),
            FileRef("sets.gmt", "c" * 64),
            ReadOptions(
                outcome="status", reference="control", covariates=("age",), map_ids=False, not_missing=UNKNOWN_WORDS
            ),
            Preparation(transform="log-cpm", duplicates="mean", min_expression=1, most_variable=5000),
        ),
        Settings(
            group=("TP53", "NF-κB"),
            set_name="stress",
            beta0=(0.5, 0.0),
            alpha=0.01,
            model=ModelSpec("huber", (("threshold", 2.0),)),
            tuning=Tuning(eta_gamma=0.3, mu_theta=math.inf, factors=2),
            draws=99_999,
            multipliers="mammen",
            cluster_column="litter",
            seed=7,
        ),
        ScanSettings(5, 200, 0.1, "by", 9999),
    )


def test_version_2_still_means_the_same():
    assert Analysis.from_json(FROZEN) == Analysis(
        Source(
            "files",
            FileRef("counts", "a" * 64, "../data", ("one.tsv", "two.tsv")),
            FileRef("clinical.txt", "b" * 64),
            options=ReadOptions(
                outcome="OS_MONTHS", event="OS_STATUS", event_value=("1:DECEASED",), value_column="tpm"
            ),
            preparation=Preparation(transform="log2"),
            library=LibraryRef("reactome", "7.5.1"),
        ),
        Settings(("ENSG00000141510",), tuning=Tuning(averaged_refit=True), statistic="sum", scheme="permutation"),
        ScanSettings(max_draws=99_999),
        ExplainSettings(("Apoptosis",), (), 5, 200, 0.1, "by", 4999, 49_999),
    )


def test_version_3_still_means_the_same():
    options = ReadOptions(outcome="group", groups=("s1=control", "s2=treated, high"), zeros="measured", numeric="dose")
    source = Source(
        "files",
        FileRef("counts.tsv", "a" * 64),
        None,
        None,
        options,
        Preparation(transform="counts", duplicates="mean"),
    )
    assert Analysis.from_json(FROZEN_3) == Analysis(source)


def test_version_4_still_means_the_same():
    interaction = Comparison("treatment", "IR", "mock", {"genotype": "wt"}, {"genotype": "null"})
    own = Comparison.weighted({("wt", "IR"): 1, ("wt", "mock"): -1})
    assert Analysis.from_json(FROZEN_4).source == Source(
        "files",
        FileRef("counts.tsv", "a" * 64),
        FileRef("sheet.csv", "b" * 64),
        options=ReadOptions(design=("genotype", "treatment")),
        preparation=Preparation(keep_samples="hours>=45", relabel="s3:treatment=IR", add_up="library").automatic(),
        controls=(("genotype", "wt"),),
        comparisons=(interaction, Comparison.trend("treatment"), own),
        tested=interaction,
    )


@pytest.mark.parametrize("source", [{}, {"kind": "simulation", "scenario": {"n": 40}}])
def test_only_version_1_turns_the_mapping_of_ids_off(source):
    files = (json.dumps({"format": "grip-settings", "version": version, "source": source}) for version in (1, 2))
    assert [Analysis.from_json(text).source.options.map_ids for text in files] == [False, True]


def test_every_setting_is_written():
    written = json.loads(Analysis().to_json())
    assert list(written["settings"]) == [field.name for field in fields(Settings)]
    assert list(written["source"]["options"]) == [field.name for field in fields(ReadOptions)]


def edited(path, value, frozen=FROZEN):
    entries = place = json.loads(frozen)
    *parents, last = path
    for key in parents:
        place = place[key]
    place[last] = value
    return json.dumps(entries)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a settings file"),
        (b"\xff\x00\xfe junk", "not a settings file"),
        ("[" * 100_000, "not a settings file"),
        (FROZEN[:-20], "breaks at line"),
        ('{"format": "grip-study", "version": 1}', "not a settings file"),
        ('{"format": "grip-settings", "version": 1}', "source is missing"),
        (FROZEN.replace('"alpha": 0.05', '"alpha": 0.05, "alpha": 0.2'), "'alpha' is given twice"),
        (edited(["version"], 5), "upgrade"),
        (edited(["version"], "1"), "version must be a whole number"),
        (edited(["settings", "alpah"], 0.1), "'settings.alpah' is not a setting"),
        (edited(["source", "matrix", "size"], 1), "'source.matrix.size' is not a setting"),
        (edited(["source", "matrix"], {"name": "a"}), "source.matrix.sha256 is missing"),
        (edited(["source", "kind"], "example"), "takes no matrix"),
        (edited(["settings", "alpha"], "0.05"), "settings.alpha must be a number"),
        (edited(["settings", "alpha"], 5), "between 0 and 1"),
        (edited(["settings", "beta0"], math.nan), "settings.beta0 must be a number"),
        (edited(["settings", "draws"], True), "settings.draws must be a whole number"),
        (edited(["settings", "group"], "TP53"), "settings.group must be a list"),
        (edited(["settings", "multipliers"], "normal"), "'gaussian', 'rademacher' or"),
        (edited(["settings", "tuning", "eta_gamma"], -1), "eta_gamma must be a number above 0"),
        (edited(["settings", "model", "options"], [["threshold", 1], ["threshold", 2]]), "given twice"),
        (edited(["settings", "set_name"], "\ud800"), "settings.set_name must be text"),
        (edited(["scan", "min_size"], 0), "scan.min_size must be a whole number"),
        (edited(["scan", "max_draws"], 0), "scan.max_draws must be a whole number"),
        (edited(["settings", "statistic"], "mean"), "'max', 'sum' or"),
        (edited(["explain", "fdr"], 1), "explain.fdr must lie between"),
        (edited(["explain", "group"], ["TP53"]), "not both"),
        (edited(["source", "library", "name"], "kegg"), "no gene-set library called 'kegg'"),
        (edited(["source", "options", "outcome"], "\udce9"), "source.options.outcome must be text"),
        ('{"format": "grip-settings", "version": 1, "source": {"options": 3}}', "source.options must be an object"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_file_that_cannot_be_honoured_is_refused_by_cause(text, message):
    with pytest.raises(InputError, match=message):
        Analysis.from_json(text)


def places(entries, path=()):
    for key, value in entries.items():
        yield (*path, key)
        if isinstance(value, dict):
            yield from places(value, (*path, key))


json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | names | st.just(10**400),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(names, inner, max_size=2),
    max_leaves=4,
)


@pytest.mark.slow
@settings(max_examples=200)
@given(st.sampled_from(list(places(json.loads(FROZEN)))), json_values)
def test_any_edit_is_refused_or_gives_settings_that_can_be_saved(path, value):
    try:
        analysis = Analysis.from_json(edited(path, value))
    except InputError:
        return
    assert Analysis.from_json(analysis.to_json().encode()) == analysis


@pytest.mark.parametrize("part", ["variable", "case", "within", "versus", "weights", "name"])
@pytest.mark.parametrize(
    "value", [None, 3, "\ud800", [], [[1, 2]], {"genotype": "\ud800"}, {"genotype": [1]}, math.nan]
)
def test_an_edited_comparison_is_refused_or_can_be_saved(part, value):
    with suppress(InputError):
        analysis = Analysis.from_json(edited(["source", "tested", part], value, FROZEN_4))
        analysis.source.tested.label.encode()
        assert Analysis.from_json(analysis.to_json().encode()) == analysis


def test_a_byte_order_mark_from_an_editor_is_no_obstacle():
    assert Analysis.from_json(FROZEN.encode("utf-8-sig")) == Analysis.from_json("\ufeff" + FROZEN)


def test_loading_names_a_missing_or_changed_file():
    source, files = own_analysis()[1].source, input_files()
    with pytest.raises(InputError, match=r"sample sheet 'sheet\.csv', which is missing"):
        load(source, {"matrix": files["matrix"], "sets": files["sets"]})
    with pytest.raises(InputError, match="checksum has changed"):
        load(source, files | {"matrix": InputFile("matrix.csv", files["matrix"].content + b"\n")})
    renamed = files | {"matrix": replace(files["matrix"], name="copy.csv")}
    assert load(source, renamed).dataset.n_features == 70
