"""Members and features that name one gene in different ways. The IDs below are NCBI's, Ensembl's and UniProt's."""

import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grip_core.data import load_library
from grip_core.data.genes.matching import FeatureNames
from grip_core.errors import InputError
from grip_core.members import shared_genes

KINDS = {
    "symbol": ["TP53", "ERBB2", "KMT2A", "CDKN1A"],
    "Ensembl": ["ENSG00000141510", "ENSG00000141736", "ENSG00000118058", "ENSG00000124762"],
    "versions": ["ENSG00000141510.18", "ENSG00000141736.9", "ENSG00000118058.2", "ENSG00000124762.14"],
    "Entrez": ["7157", "2064", "4297", "1026"],
    "UniProt": ["P04637", "P04626-2", "sp|Q03164|KMT2A_HUMAN", "P38936;A0A024RCX5"],
    "alias": ["LFS1", "HER2", "MLL", "WAF1"],
    "mouse": ["Trp53", "Erbb2", "Kmt2a", "Cdkn1a"],
    "mouse Ensembl": ["ENSMUSG00000059552", "ENSMUSG00000062312.5", "ENSMUSG00000002028", "ENSMUSG00000023067"],
    "compound": ["TP53|7157", "ERBB2 (2064)", "ENSG00000118058_KMT2A", "CDKN1A /// PANDAR"],
}


def names(features, dropped=(), annotations=None, map_ids=True):
    return FeatureNames(features, {}, dict.fromkeys(dropped, "it is constant"), [], annotations, map_ids)


def matched(features, members, **how):
    return names(features, **how).match({"s": members}).sets["s"]


@pytest.mark.parametrize("in_matrix", KINDS)
def test_every_kind_of_id_finds_every_other(in_matrix):
    features = names(KINDS[in_matrix])
    for members in KINDS.values():
        found = features.match({"ends": [members[0], members[3]], "middle": members[1:3]})
        assert found.sets == {"ends": tuple(KINDS[in_matrix][::3]), "middle": tuple(KINDS[in_matrix][1:3])}


@pytest.mark.parametrize(
    ("transcripts", "gene"),
    [
        (["AT1G01010.1", "AT1G01010.2"], "AT1G01010"),
        (["ATCG00020.1"], "AtCg00020"),
        (["LOC_Os01g01010.1"], "LOC_Os01g01010"),
        (["Solyc01g005000.2.1"], "Solyc01g005000"),
        (["Glyma.01G000100.1"], "Glyma.01G000100"),
        (["Zm00001eb000010_T001"], "Zm00001eb000010"),
    ],
)
def test_a_locus_finds_its_transcripts(transcripts, gene):
    assert matched([*transcripts, "AT1G01020.1"], [gene]) == tuple(transcripts)
    assert matched([gene, "AT1G01020"], transcripts) == (gene,)


def test_the_genes_of_one_clone_stay_apart():
    assert (
        names(["AC012345.1", "AABR07000156.1", "TP53"]).match({"s": ["AC012345.2", "AABR07000156.2", "TP53"]}).mapped
        == ()
    )


@pytest.mark.parametrize(
    "others", [["POS_D(2)"], ["POS_D(2)", "POS_C(8)"], [f"CE({n})" for n in (2, 9, 10, 12, 13, 14)]]
)
@pytest.mark.parametrize("a2m", ["A2M", "2"])
def test_a_fragment_of_a_name_is_no_entrez_id(others, a2m):
    assert names([*KINDS["symbol"], *others]).match({"s": ["7157", "2064", a2m]}).lost == (a2m,)
    assert names([*KINDS["Entrez"], a2m]).match({"s": [*KINDS["symbol"], *others]}).lost == tuple(others)


@pytest.mark.parametrize(
    ("ids", "kind"),
    [
        (["ENST00000269305.9", "ENST00000275493.7"], "Ensembl transcript IDs"),
        (["22059", "13866", "214162", "12575"], "numbers that aren't human Entrez IDs"),
        (["1007_s_at", "1053_at"], "Affymetrix probe IDs"),
        (["ILMN_1343291", "ILMN_1343295"], "Illumina probe IDs"),
        (["NM_000546.6", "NR_003051"], "RefSeq IDs"),
        (["ENSRNOG00000010756", "ENSRNOG00000006450"], "IDs of another species"),
    ],
)
def test_ids_without_a_map_are_named(ids, kind):
    with pytest.raises(InputError, match=f"The matrix's are {kind}.* add a column"):
        matched(ids, KINDS["symbol"])
    with pytest.raises(InputError, match=f"The sets' are {kind}"):
        matched(KINDS["symbol"], ids)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(*[st.lists(st.sampled_from([i for ids in KINDS.values() for i in ids]), min_size=1, unique=True)] * 2)
def test_an_exact_match_is_never_changed_or_added_to(features, members):
    found = names(features).match({member: [member] for member in [features[0], *members]})
    assert all(found.sets[member] == (member,) for member in members if member in features)
    assert sorted([*found.exact, *found.mapped, *found.ambiguous, *found.lost]) == sorted(found.sets)


def test_with_mapping_off_only_spelling_and_case_match():
    assert matched(["TP53", "ERBB2", "MYC|4609"], ["tp53", "HER2", "MYC"], map_ids=False) == ("TP53", "HER2", "MYC")
    with pytest.raises(InputError, match="mapping of IDs is turned off"):
        matched(KINDS["Ensembl"], ["TP53"], map_ids=False)


def test_official_symbols_win_over_aliases():
    # MET is also an alias of SLTM, and HER2 only of ERBB2.
    assert matched(["MET", "HER2", "ERBB2"], ["SLTM", "2064"]) == ("SLTM", "ERBB2")
    assert matched(["SLTM", "TP53"], ["MET", "TP53"]) == ("MET", "TP53")


def test_a_filtered_gene_is_not_replaced_by_its_alias():
    found = names(["HER2", "TP53"], dropped=["ERBB2"]).match({"s": ["2064", "TP53"]})
    assert (found.lost, found.filtered) == (("2064",), {"2064"})


def test_ambiguous_ids_are_listed_and_counted_on_either_side():
    found = names(["PTGS2", "TP53", "ERBB2"]).match({"s": ["COX2", "TP53", "HER2", "MYC"]})
    assert found.sets["s"] == ("COX2", "TP53", "ERBB2", "MYC")
    assert found.ambiguous == {"COX2": ("MT-CO2", "MTCO2P12", "PTGS2")}
    assert "2 are features (1 exact, 1 mapped), 1 ambiguous and 1 lost; not found: 'MYC'" in found.notes[-1]
    assert names(["COX2", "TP53"]).match({"s": ["PTGS2", "TP53"]}).ambiguous == {"PTGS2": ("COX2",)}


def test_every_probe_of_a_gene_joins_its_sets():
    symbols = {"1_at": "TP53 /// WRAP53", "2_at": "TP53", "3_at": "MLL", "4_at": "---"}
    annotations = {"Gene Symbol": symbols, "Synonyms": {"1_at": "MYC", "2_at": "BAX"}, "Start": {"4_at": "4609;581"}}
    genes = names(list(symbols), annotations=annotations)
    found = genes.match({"a": ["TP53", "KMT2A"], "b": ["WRAP53", "MYC", "581"]})
    assert found.sets == {"a": ("1_at", "2_at", "3_at"), "b": ("1_at", "MYC", "581")}
    assert "through the matrix's column 'Gene Symbol'" in found.notes[0]
    assert [genes.symbol(probe) for probe in ("1_at", "4_at")] == ["TP53 / WRAP53", None]


def test_a_number_has_a_symbol_only_among_genes():
    assert names(["7157", "ERBB2", "KMT2A"]).symbol("7157") == "TP53"
    assert names(["7157", "dose", "weight"]).symbol("7157") is None


def test_a_symbol_outranks_the_number_beside_it():
    assert matched(["TP53|1000", "?|581"], ["CDH2", "BAX"]) == ("CDH2", "?|581")  # 1000 is CDH2


def test_mouse_genes_go_by_orthology_and_not_by_capitals():
    mouse = ["Trp53", "Ifit1", "Mdm2", "Cd8b1", "Ins1", "Ins2"]
    found = names(mouse).match({"s": ["TP53", "IFIT1", "INS", "CD8B"], "t": ["IFIT1B"]})
    assert found.sets == {"s": ("Trp53", "IFIT1", "Ins1", "Ins2", "CD8B"), "t": ("Ifit1",)}
    assert list(found.ambiguous) == ["CD8B"]


def test_mouse_paralogues_are_not_joined_through_their_human_gene():
    assert matched(["Ins1", "Trp53"], ["Ins2", "Trp53"]) == ("Ins2", "Trp53")


@pytest.mark.parametrize(
    ("features", "member"),
    [
        ([str(row) for row in range(1, 900)], "ABL1"),  # whose Entrez ID is 25
        ([str(row) for row in range(1, 9_000, 3)], "ABL1"),
        ([f"p{number}" for number in range(1, 99)], "TP53"),
        (["CDS1x", "YAL001C", "YBR160W", "YPL153C", "hCds1"], "RAD53"),  # two aliases of CHEK2
        (["PC 34:1;O2", "chr1:100:A|G"], "SM 36:1;O2"),
        (["chr1:100:A|G"], "chr2:300:T|G"),
    ],
    ids=["row numbers", "some row numbers", "variables", "yeast", "lipids", "variants"],
)
def test_ids_that_are_not_human_genes_are_not_mapped(features, member):
    with pytest.raises(InputError, match="No member of any gene set"):
        matched(features, [member])


@pytest.mark.parametrize("form", ["gene-{}", "gene:{}", "gene.{}", "GRCh38_{}", "{}-201", "{}-001", "{}.202"])
@pytest.mark.parametrize("symbols", [["ADM", "TP53", "NKX2-1", "MYC"], ["Adm", "Trp53", "Nkx2-1", "Myc"]])
def test_wrapped_symbols_are_matched(form, symbols):
    features = list(map(form.format, symbols))
    assert names(features).match({"s": ["ADM", "TP53", "NKX2-1"]}).sets["s"] == tuple(features[:3])


def test_transcripts_are_one_gene_but_micro_rnas_are_not():
    sets = names(["ADM-201", "ADM-202", "miR-203", "gene-7157"]).match({"s": ["ADM", "miR-204", "TP53"]}).sets
    assert sets["s"] == ("ADM-201", "ADM-202", "miR-204", "TP53")
    assert shared_genes(sets) == {"ADM-201": "ADM", "ADM-202": "ADM"}


def test_lost_members_get_a_note_and_only_remnants_a_warning():
    sets = {"whole": ["a", "b", "x"], "half": ["a", "b", "x", "y"], "thin": ["a", "c", "x", "y"]}
    found = names(["a", "b"], dropped=["c"]).match(sets)
    assert "2 of 3 sets, such as 'thin' (1 of 4 left), 'half' (2 of 4 left)" in found.notes[0]
    assert found.loss_warnings(["whole"]) == found.loss_warnings(["half"]) == found.loss_warnings(sets) == ()
    assert "only 1 of the 4 members of 'thin'" in found.loss_warnings(["thin"])[0]
    assert "1 of them left out in preparing" in found.loss_warnings(["thin"])[0]


def test_a_library_that_hardly_matches_gets_a_warning():
    found = names(["TP53", "MYC", "ADM", "YAL001C"]).match(load_library("hallmark"))
    tested = [name for name, (count, _) in found.coverage.items() if count]
    assert "only 3 of the 4,383 IDs" in found.loss_warnings(tested)[0]


def test_matched_sets_remember_which_features_are_one_gene():
    symbols = {"1_at": "TP53", "2_at": "TP53", "3_at": "MYC", "4_at": "BAX", "5_at": "ADM"}
    genes = FeatureNames([*symbols, "d=1", "d=2"], {"d": ("d=1", "d=2")}, {}, [], {"symbol": symbols})
    sets = genes.match({"a": ["TP53", "MYC"], "b": ["BAX /// ADM", "d"]}).sets
    assert sets == {"a": ("1_at", "2_at", "3_at"), "b": ("4_at", "5_at", "d=1", "d=2")}
    for kept in (sets, {"renamed": sets["a"]}, pickle.loads(pickle.dumps(sets))):
        assert shared_genes(kept) == {"1_at": "TP53", "2_at": "TP53"}
    assert shared_genes({"plain": ["1_at", "2_at"]}) == {}


@pytest.mark.parametrize(
    ("features", "expected"),
    [
        ("TP53 MYC BAX ADM", True),
        ("Trp53 Myc Bax Adm", True),
        ("7157 4609 581 133", True),
        ("1007_s_at 1053_at 117_at 121_at", True),
        ("YAL001C YBR160W YAL002W YAL003W", True),
        ("rs1 rs22 rs333 rs4444", False),
        ("D1M3 D2M44 D5M357 D13M99", False),
        ("citrate lactate Alanine ATP", False),
        ("x1 x2 x3 x4", False),
        ("1 2 3 4", False),
    ],
)
def test_genes_are_told_from_other_features(features, expected):
    assert names(features.split()).are_genes is expected


def test_a_column_of_symbols_makes_genes_of_probes_but_not_of_variants():
    for prefix, expected in (("probe", True), ("rs", False)):
        symbols = {f"{prefix}{number}": gene for number, gene in enumerate(["TP53", "MYC", "BAX", "ADM"])}
        assert FeatureNames(list(symbols), {}, {}, [], {"gene": symbols}).are_genes is expected


def test_set_members_match_in_another_case_and_sets_keep_their_names():
    found = names(["ABL1", "BCR", "MYC"]).match({"z": ["abl1", "ABL1", "Bcr", "nowhere"], "a": ["BCR", "MYC"]})
    assert list(found.sets.items()) == [("z", ("ABL1", "BCR", "nowhere")), ("a", ("BCR", "MYC"))]
    assert "Matched 2 names in another letter case" in found.notes[0]


def test_names_that_differ_only_in_case_are_not_confused():
    genes = names(["dl", "Dl", "TP53"])
    assert genes.resolve_group(["Dl"]) == (("Dl",), ())
    with pytest.raises(InputError, match="similar names are 'dl' and 'Dl'"):
        genes.resolve_group(["DL"])


def test_no_overlap_shows_ids_from_each_side():
    with pytest.raises(InputError, match="such as 'YAL001C' and 'YBR160W', and the matrix has IDs such as 'ABL1'"):
        matched(["ABL1", "BCR"], ["YAL001C", "YBR160W"])


def test_a_group_may_be_named_by_symbols():
    group, notes = names(KINDS["versions"]).resolve_group(["HER2", "TP53"])
    assert group == ("ENSG00000141736.9", "ENSG00000141510.18")
    assert "'TP53' to 'ENSG00000141510.18'" in notes[1]


@pytest.mark.parametrize(
    ("group", "cause"),
    [
        ([], "is empty"),
        (["ABL1", "abl1"], "more than once"),
        (["ABL1x"], "similar names are 'ABL1'"),
        (["COX2"], "ambiguous"),
        (["7157"], "it is constant"),
    ],
)
def test_a_bad_group(group, cause):
    with pytest.raises(InputError, match=cause):
        names(["ABL1", "PTGS2"], dropped=["TP53"]).resolve_group(group)
