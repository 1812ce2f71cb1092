import pytest

from grip_core.experiment.levels import as_level, find_control, in_order, level_amounts


@pytest.mark.parametrize(
    "levels",
    [
        "siCtrl siATF4",
        "shNT shMYC",
        "shGFP shTP53",
        "sgNTC sgKRAS",
        "si_scr si_FOXA1",
        "vehicle E2 tamoxifen",
        "DMSO 5-FU",
        "Pre Post",
        "normoxia hypoxia",
        "NonInfected Infected",
        "uninfected infected",
        "not_cancer cancer",
        "non-responder responder",
        "no_drug drug",
        "CD25- CD25+",
        "no yes",
        "False True",
        "WT D538G Y537S",
        "wild_type hotspot other",
        "WT_untreated KO_untreated WT_LPS KO_LPS",
        "mock_0h mock_6h IR_0h IR_6h",
        "0h 24h 6h",
        "30min 2h 1d",
        "day0 day14 day7",
        "vehicle 10nM 1uM",
        "Ctrl1 Apc1",
        "liver tumour",
    ],
)
def test_the_control_is_told_from_the_names_in_any_order(levels):
    control, *others = levels.split()
    assert find_control([*others, control]) == find_control([control, *others]) == control


@pytest.mark.parametrize("levels", ["liver kidney", "A B C", "Ubi1 Ubi4", "PREX1 NTRK1", "contact distant"])
def test_nothing_is_claimed_where_the_names_don_t_tell(levels):
    assert find_control(levels.split()) is None


@pytest.mark.parametrize(
    "amounts",
    [
        {"6": 6, "12": 12, "0.5": 0.5},
        {"0": 0, "6h": 6, "2 days": 48},
        {"30min": 30, "2h": 120},
        {"D0": 0, "D3": 3, "D10": 10},
        {"DMSO": 0, "10nM": 10, "1uM": 1000},
    ],
)
def test_doses_and_times_are_amounts_in_one_unit(amounts):
    assert level_amounts(list(amounts)) == pytest.approx(amounts)
    assert in_order(list(amounts)) == sorted(amounts, key=amounts.get)


@pytest.mark.parametrize("levels", ["sh1 sh2 sh3", "clone1 clone2", "6h 10nM", "1a 1b 2a", "drug 1 2", "1h 60min"])
def test_numbered_names_and_mixed_units_are_not_amounts(levels):
    assert level_amounts(levels.split()) == {}


def test_whole_numbers_name_one_level_and_long_ones_stay_apart():
    assert {as_level(24), as_level(24.0), as_level("24")} == {"24"}
    assert as_level(2**60 + 1) == "1152921504606846977"
