"""The sheet's other variables: pairs, clusters, those that go with the design, and those that drive the data."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from grip_core.arrays import Floats, Integers
from grip_core.experiment.arguments import is_number_type
from grip_core.experiment.categories import indicators
from grip_core.experiment.checks.concerns import Concern, Remedy
from grip_core.experiment.checks.study import StudyData, as_columns, basis_of

_MOST_FEATURES, _MOST_LEVELS, _MOST_GROUPS = 300, 500, 12
_AS_ID = r"( ?(submitter )?(id|identifier|no|nr|num|number|code|name|barcode|uuid))?"
# Whatever a sample was taken from. Its samples are not independent, whether or not the data show it.
_SUBJECT = re.compile(
    rf"(.* )?(patient|subject|individual|participant|donor|person|animal|mouse|rat|pair){_AS_ID}|case (?=.){_AS_ID}"
)
_UNIT = re.compile(rf"(.* )?(line|clone|litter|cage|family|library|culture|rep|replicate|block){_AS_ID}")
_TECHNICAL = re.compile(
    r"(.* )?batch( .*|\d+)?|"
    rf"(.* )?(plate|plex|lane|run|flow ?cell|chip|slide|cent(er|re)|lab|operator|kit|instrument|platform|study"
    rf"|experiment|(scan|run|prep|processing|extraction|sequencing) date){_AS_ID}"
)
_NOTABLE, _LARGE = 0.1, 0.25  # shares of the variance within cells
_GOES_WITH = 0.25  # share of the design's variance


class Association(NamedTuple):
    share: float  # of the variance, less what as many random columns would take
    pvalue: float

    def shows(self, least: float) -> bool:
        return self.share >= least and self.pvalue < 0.01


class Response:
    """Some columns, freed of the `known` ones, of which each variable may explain a share."""

    def __init__(self, values: Floats, known: Floats) -> None:
        self.basis = basis_of(known)
        self.values = values - self.basis @ (self.basis.T @ values)
        self.dof, self.total = len(values) - self.basis.shape[1], float((self.values**2).sum())
        self.is_spent = self.total <= 1e-12 * (values**2).sum()
        # Correlated columns count as fewer independent ones (Box, 1954).
        self.columns = self.total**2 / (((self.values.T @ self.values) ** 2).sum() or 1)

    def explained_by(self, columns: Floats) -> Association:
        added = basis_of(columns - self.basis @ (self.basis.T @ columns))
        used, left = added.shape[1], self.dof - added.shape[1]
        if not used or left < 1 or self.is_spent:
            return Association(0.0, 1.0)
        explained = float(((added.T @ self.values) ** 2).sum())
        rest = max(self.total - explained, 1e-12 * self.total) / left
        pvalue = fdtrc(used * self.columns, left * self.columns, explained / used / rest)
        return Association(max(1 - rest * self.dof / self.total, 0.0), float(pvalue))


def _plain(name: str) -> str:
    return " ".join(re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def _is_named_as_label(name: str) -> bool:
    return any(pattern.fullmatch(_plain(name)) for pattern in (_SUBJECT, _UNIT, _TECHNICAL))


def level_codes(study: StudyData, name: str) -> Integers | None:
    """None for a quantity. Whole numbers under a name such as "batch" are labels. A missing label is −1."""
    column = study.sheet[name]
    if is_number_type(column.dtype) and name not in (*study.design, study.clusters):
        is_whole = not (column.dropna().astype(float) % 1).any()
        return pd.factorize(column)[0] if is_whole and _is_named_as_label(name) else None
    return pd.factorize(column)[0]


def columns_of(study: StudyData, name: str) -> Floats | None:
    """None if the variable can explain nothing: it is constant, or has about a label for each sample."""
    codes, levels = level_codes(study, name), study.sheet[name].nunique()
    if levels < 2 or (codes is not None and levels > min(_MOST_LEVELS, len(codes) - 2)):
        return None
    return as_columns(study.sheet[name]) if codes is None else indicators(codes)


def leading_variable(study: StudyData) -> str | None:
    """Of the labels that could be a design, the one that explains most of the data."""
    sizes = {name: study.sheet[name].value_counts(dropna=False) for name in study.sheet.columns}
    possible = [
        name
        for name, counts in sizes.items()
        if 1 < (counts > 0).sum() <= min(_MOST_GROUPS, len(study.sheet) / 2)
        and study.sheet[name].notna().all()
        and not is_number_type(study.sheet[name].dtype)
        and not _is_named_as_label(name)
        and name not in (*study.covariates, study.clusters)
    ]
    if not possible:
        return None
    data = _data(study.most_telling, np.column_stack([study.design_columns, study.covariate_columns]))
    return min(possible, key=lambda name: data.explained_by(as_columns(study.sheet[name])).pvalue)


def _data(values: Floats, known: Floats) -> Response:
    return Response(values[:, :: values.shape[1] // _MOST_FEATURES + 1], known)


def variable_concerns(study: StudyData, usable: Integers) -> Iterator[Concern]:
    """Judged without the samples that other checks doubt."""
    if not study.has_design:
        return
    design, values = study.design_columns[usable], study.most_telling[usable]
    known = np.column_stack([design, study.covariate_columns[usable]])
    data = _data(values, known)
    of_design, seen = Response(basis_of(design), np.ones((len(usable), 1))), set()
    in_use = [name for name in study.sheet.columns if name in (*study.covariates, study.clusters)]
    for name in dict.fromkeys([*in_use, *study.sheet.columns]):
        split = pd.factorize(study.sheet[name])[0].tobytes()
        is_repeat = split in seen and not study.sheet[name].is_unique  # as "hours" repeats "time"
        if name in study.design or name in study.outcomes or is_repeat:
            continue
        if concern := _concern(study, name, usable, data, of_design):
            yield concern
        if concern or name in in_use:
            seen.add(split)


def _concern(study: StudyData, name: str, usable: Integers, data: Response, of_design: Response) -> Concern | None:
    codes, columns, plain = level_codes(study, name), columns_of(study, name), _plain(name)
    effect = overlap = Association(0.0, 1.0)
    if columns is not None:
        effect, overlap = data.explained_by(columns[usable]), of_design.explained_by(columns[usable])
    layout = None if codes is None else _layout(study, codes)
    is_subject, is_technical = bool(_SUBJECT.fullmatch(plain)), bool(_TECHNICAL.fullmatch(plain))
    evidence = {"share": effect.share, "overlap": overlap.share, **(layout._asdict() if layout else {})}
    adjust, cluster = Remedy("add covariate", variable=name), Remedy("take as clusters", variable=name)

    def found(kind: str, is_warning: bool, *remedies: Remedy) -> Concern:
        severity: Literal["warning", "note"] = "warning" if is_warning else "note"
        roles = {"is_covariate": name in study.covariates, "is_clusters": name == study.clusters}
        return Concern(kind, severity, (), name, evidence | roles, remedies)

    # A batch that goes with the design by chance confounds it no less.
    goes_with = overlap.share >= _GOES_WITH if is_technical else overlap.shows(_GOES_WITH)
    if name in study.covariates:
        return found("confounded", False) if is_technical and goes_with else None
    if layout and layout.repeated:
        is_matched = layout.crossing > layout.repeated / 2 and layout.crossing >= layout.levels / 3
        is_pairing = bool(study.design) and layout.is_separable and is_matched
        if name == study.clusters:
            return found("pairing", True, adjust) if is_pairing and layout.largest_in_cell == 1 else None
        is_unit = is_subject or bool(_UNIT.fullmatch(plain))
        if is_pairing and (is_subject or ((is_unit or layout.largest_in_cell == 1) and effect.shows(_NOTABLE))):
            return found("pairing", True, adjust)
        is_cluster = is_subject and layout.levels > 2
        if study.design and layout.fewest_in_cell >= (2 if is_unit else 3) and not (is_technical and layout.crossing):
            is_cluster |= effect.shows(_NOTABLE) and (is_unit or not layout.crossing)
        elif is_unit and not study.design:
            is_cluster |= effect.shows(_NOTABLE)
        if is_cluster and not is_pairing:
            return found("cluster", True, cluster) if study.clusters is None else None
        if is_technical and layout.levels > 1 and (goes_with or not layout.is_separable):
            return found("confounded", True, adjust) if layout.is_separable else found("confounded", True)
    if (layout and not layout.is_separable) or not effect.shows(_NOTABLE / 2 if goes_with else _NOTABLE):
        return None
    return found("confounded" if goes_with else "driver", is_technical or effect.share >= _LARGE, adjust)


class _Crossing(NamedTuple):
    """How a variable's levels lie across the design."""

    levels: int
    repeated: int  # levels with several samples
    crossing: int  # levels that hold several cells
    largest_in_cell: int  # the most samples that share a level and a cell
    fewest_in_cell: int  # the fewest levels that a cell has
    is_separable: bool  # whether every comparison can still be made within levels


def _layout(study: StudyData, codes: Integers) -> _Crossing:
    is_known = codes >= 0
    design = pd.DataFrame(study.design_columns[is_known])
    cells = np.unique(design.to_numpy(), axis=0, return_inverse=True)[1].ravel()
    table = pd.DataFrame({"level": codes[is_known], "cell": cells})
    if table.empty:
        return _Crossing(0, 0, 0, 0, 0, False)
    within = design - design.groupby(codes[is_known]).transform("mean")
    return _Crossing(
        levels=int(codes.max()) + 1,
        repeated=int((np.bincount(codes[is_known]) > 1).sum()),
        crossing=int((table.groupby("level")["cell"].nunique() > 1).sum()),
        largest_in_cell=int(table.value_counts().max()),
        fewest_in_cell=int(table.groupby(study.cells[is_known])["level"].nunique().min()),
        is_separable=basis_of(within.to_numpy()).shape[1] == basis_of(study.design_columns).shape[1] - 1,
    )
