from itertools import product

import pandas as pd
import pytest

from grip_core.data import InputFile, ReadCache, ReadOptions, load_dataset
from grip_core.data.loading import proposed_design
from grip_core.data.samples.proposing import name_parts, propose_design


def crossed(**levels):
    return pd.DataFrame(list(product(*levels.values())), columns=list(levels)).astype(str)


TWO_BY_TWO = crossed(genotype=["wt", "ko"], treatment=["mock", "IR"], replicate=[1, 2, 3])
PAIRED = crossed(cell=["N61", "N05", "N08", "N06"], dex=["untreated", "treated"])
TIMES = crossed(oxygen=["normoxia", "hypoxia"], time=["6h", "12h", "24h"], n=[1, 2])
COHORT = crossed(sex=["f", "m"], mutation=["yes", "no"], age=range(30, 50))
BOTH = ("genotype", "treatment")


@pytest.mark.parametrize(
    ("sheet", "variables", "covariates"),
    [
        (TWO_BY_TWO, BOTH, ()),
        (TWO_BY_TWO.rename(columns={"replicate": "x"}), BOTH, ()),
        (TWO_BY_TWO.rename(columns={"replicate": "donor"}), BOTH, ("donor",)),
        (TWO_BY_TWO.rename(columns={"replicate": "batch"}), BOTH, ("batch",)),
        (TWO_BY_TWO.assign(batch=TWO_BY_TWO["genotype"] + "_day"), BOTH, ()),
        (TWO_BY_TWO.assign(file=[f"{row}.bam" for row in range(12)], species="mouse"), BOTH, ()),
        (TWO_BY_TWO.assign(condition=TWO_BY_TWO["genotype"] + TWO_BY_TWO["treatment"]), BOTH, ()),
        (TWO_BY_TWO.assign(rin=[f"{7 + row / 10}" for row in range(12)]), BOTH, ()),
        (PAIRED, ("dex",), ("cell",)),
        (crossed(treatment=["veh", "E2"], mouse=["a", "b", "c"], lane=["L1", "L2"]), ("treatment",), ("mouse", "lane")),
        (crossed(cell_line=["MCF7", "T47D"], drug=["DMSO", "A"], rep=[1, 2]), ("cell_line", "drug"), ()),
        (crossed(dose=[1, 2, 3], rep=[1, 2]), ("dose",), ()),
        (TIMES.assign(hours=TIMES["time"].str[:-1]), ("oxygen", "time"), ()),
        (COHORT, (), ()),
        (crossed(group=["tumour", "normal"], age=range(3)).assign(age=["31", "47", "58", "20", "66", "39"]), (), ()),
        (COHORT.drop(columns="age"), (), ()),
        (pd.DataFrame({"response": list("abcdef")}), (), ()),
        (pd.DataFrame(), (), ()),
    ],
)
def test_a_design_leaves_out_replicates_ids_and_restatements_and_a_pairing_is_a_covariate(sheet, variables, covariates):
    assert propose_design(sheet) == (variables, covariates)
    assert propose_design(sheet.sample(frac=1, random_state=0)) == (variables, covariates)


@pytest.mark.parametrize(
    ("groups", "titles"),
    [
        (["wt_mock", "wt_IR", "ko_mock", "ko_IR"], ["genotype", "treatment"]),
        (["H-6h", "H-24h", "N-6h", "N-24h"], ["name part 1", "time"]),
        (["CD25+_ctrl", "CD25-_ctrl", "CD25+_IL2", "CD25-_IL2"], ["name part 1", "name part 2"]),
        (["wild_type", "knock_out"], []),
        (["ctrl", "drug_A", "drug_B"], []),
        (["si_ctrl", "si_A", "si_B"], []),
    ],
)
def test_names_are_split_only_where_their_parts_cross(groups, titles):
    assert list(name_parts(groups * 2)) == titles


def test_the_parts_of_the_samples_names_load_as_a_design():
    names = [f"{genotype}_{treatment}_{number}" for genotype, treatment, number in TWO_BY_TWO.to_numpy()]
    rows = [
        f"G{gene}," + ",".join(f"{5 + (gene * 7 + at * at) % 11 / 7:.2f}" for at in range(12)) for gene in range(30)
    ]
    matrix = InputFile("values.csv", "\n".join([",".join(["gene", *names]), *rows]).encode())
    assert proposed_design(matrix, None, ReadOptions(), ReadCache())[0].variables == BOTH
    data = load_dataset(matrix, options=ReadOptions(design=BOTH))
    assert data.variables[list(BOTH)].astype(str).to_numpy().tolist() == TWO_BY_TWO[list(BOTH)].to_numpy().tolist()
