"""What the words in people's tables usually mean: the names of columns, and the spellings of a missing value.

Whatever is decided by a name is reported and can be overruled.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import TypeVar

Item = TypeVar("Item")
Key = TypeVar("Key")

_SAMPLE_IDS = "sample|samplename|sample name|patient|subject|individual|participant|donor|barcode|run|iid|fid"
_FEATURE_IDS = "gene|gene name|genename|gene symbol|symbol|probe|probeset|probe set|feature|protein|id ref|ensembl"
_ANY_IDS = r"|name|identifier|index|accession|geo accession|row|row ?name|unnamed \d+"
_ID_SUFFIX = r"(.* |sample|patient|subject|gene|probe|entrez)?id|entrez.*|(sample|patient|subject) (no|nr|number)"
_ID = re.compile(f"({_SAMPLE_IDS}|{_FEATURE_IDS}|{_ANY_IDS}|{_ID_SUFFIX})s?(?<!^ids)")  # IDS is a gene
_FEATURE_ID = re.compile(f"({_FEATURE_IDS})s?( ?id)?|entrez.*")
_PATIENTS = "patient|subject|individual|participant|donor|case|animal|mouse"
_AS_ID = r"( ?(submitter )?(id|identifier|no|nr|number|name|code|barcode|uuid))"
_PATIENT_ID = re.compile(f"(bcr |cases )?(({_PATIENTS}){_AS_ID}|patient|subject|individual|participant|donor)")
_SAMPLE_ID = re.compile(f"{_PATIENT_ID.pattern}|sample{_AS_ID}?|id|barcode|iid|(geo )?accession")
_CLUSTERS = re.compile(r"(.* )?(clusters?|leiden|louvain|subtype)( \d.*)?")
_BATCH = re.compile(r"(.* )?batch( .*|\d+)?|(plate|lane|site|cent(er|re)|litter|cage|cluster|block|family)( id)?")
_TIME = re.compile(r"(.* )?(time|date)|(time|date|timepoint)( .*)?|(day|week|month|year|hour)s?|visit")
_UNIT = re.compile(
    rf"(.* )?({_PATIENTS}|rat|pig|fish|plant|pair(ing)?|twin|match(ed set)?|(cell )?line|clone"
    r"|rep(licate)?|experiment|run)"
    rf"{_AS_ID}?|chip|slide|flow ?cell|pool|cohort|operator|hospital"
)
_AMOUNT = re.compile(
    r"\b(age|dose|dosage|conc\w*|score|grade|stage|level|count|rank|passage|n|per|number of|weight|size)\b"
)
_OUTCOME = re.compile("outcome|response|phenotype|class|label|group|condition|status|target")
_SAMPLE_DETAIL = re.compile("|".join(kind.pattern for kind in (_ID, _BATCH, _TIME, _OUTCOME)))
_SUMMARY = re.compile("(grand |row |column )?(totals?|sum|mean|average|median)")
_FEATURE_DETAIL = re.compile(
    "chr|chrom|chromosome|start|end|strand|(gene |effective )?length|pos|position|gc|gc content|description"
    "|seqnames?|width|(protein |sequence |transcript |exon )length|(gene|tx|chrom) ?(start|end|chr|strand)"
    "|(start|end) position|chromosome name|(gene |transcript )?biotype|(gene |code ?)(type|class)"
    "|basemean|log2foldchange|logfc|p ?value|padj|fdr"
)
# The columns of a test's results. Names such as FC_1 or B are samples' too, so count only beside the surer ones.
_P_VALUE = re.compile(r"(.* )?((adj(usted)? ?)?p ?val(ue)?s?|p ?adj\w*|adj ?p|fdr|[qs] ?val(ue)?s?)( .*)?")
_EFFECT = re.compile(r"(.* )?(log ?\d* ?(fc|ratio)|(log ?\d* ?)?fold ?change|lfc|basemean|aveexpr|test stat)( .*)?")
_STATISTIC = re.compile(
    r"(.* )?(lfcse|stat|statistic|fc|logcpm|mean\w*|avg|average|pct|ci)( .*)?|[tbfzp]|lr|se|df|value [12]|z std"
)
# These two choose the reference of an outcome of two classes, so a new word would turn released effects round. New
# words go in `experiment.levels`, which finds a design's control, and tells when this one looks backwards.
_CONTROL = re.compile(
    "control|controls|ctrl|ctl|normal|healthy|neg|negative|wt|wild ?type|untreated|vehicle|placebo|mock|dmso|sham"
    "|baseline|standard|reference|unaffected|benign|none|no|false|absent"
)
_CONTROL_WORD = re.compile(
    r"(si|sh|sg)?(con|cont|veh|unt|ut|nt|ntc|nc|scr|scrambled?|ev|gfp|luc|pbs|pre|naive|parental)"
)
# Of the quantities that a table may give for each sample, the one to analyse comes first.
_INTENSITIES = ("(max ?)?lfq", r"intensit(y|ies)")
_COUNTS = "counts?|(num)?reads|readcounts?"
_QUANTITIES = (
    *_INTENSITIES,
    "npx",
    _COUNTS,
    r"abundances?|(ms\d)?quantity|area|signal|expr(ession)?|conc(entration)?|beta|value|mfi|rfu|cq",
    "tpm",
    "[fr]pkm|cpm|rpm|rlog|vst|tmm",
    "ibaq|ratios?|height",
)
_SIDE_QUANTITY = re.compile(
    r"spectr(al|a|um)|peptides?|psms?|precursors?|unique|razor|coverage|length|[pq] ?val(ue)?s?|fdr|detection|call|flag"
    "|cv|sd|se|stdev|stderr|lod|loq|freq|score|ms ms|nr ?of.*|abundances? count"
)
_SCALING = re.compile(r"raw|norm(ali[sz]ed)?|scaled|log\d*|total|corrected|expected|est(imated)?|grouped|uq")
_UNASSIGNED_READS = re.compile(
    "__.*|no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique"
    "|N_(unmapped|multimapping|noFeature|ambiguous)"
)
_MONTH = "(jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
_DATE = re.compile(
    rf"\d\d?[-. ]+{_MONTH}[a-z]?(-\d+)?|{_MONTH}-\d\d|\d{{4}}-\d\d-\d\d( 00:00:00)?|\d\d?[/.]\d\d?[/.]\d{{4}}",
    re.IGNORECASE,
)
_GAP = re.compile(r"[\W_]+")
_TEXT_FORMULA = re.compile(r'="(.*)"')
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060")) | {0xA0: " "}

MISSING = frozenset({"", "NA", "N/A", "n/a", "NaN", "nan", "NAN", "NULL", "null", "#N/A", "<NA>", "#NV"})
NULLS = frozenset({"NULL", "null"})  # also a genotype
# As TCGA, the GDC, cBioPortal and spreadsheets write a missing value.
MISSING_CODES = frozenset(
    {"'--", "#NULL!", "#VALUE!", "#DIV/0!", "#REF!", "#NUM!", "#NAME?"}
    | {f"[Not {word}]" for word in ("Available", "Applicable", "Evaluated", "Reported", "Submitted")}
    | {"[Unknown]", "[Discrepancy]", "[Pending]", "[Completed]"}
)
# Among numbers these are missing too; among words they can be classes, as in "treatment: None" or "ER: -".
MISSING_NUMBER = (
    MISSING
    | MISSING_CODES
    | {"na", "Na", "n.a.", "None", "none", "missing", ".", "-", "--", "–", "—", "?", "Filtered", "ND", "n.d.", "N.D."}
)
NO_NAME = MISSING_NUMBER | {"---"}

# Missing in most sheets, but a study can mean them as categories: see `ReadOptions.not_missing`.
UNKNOWN_WORDS = (
    "unknown",
    "unk",
    "not reported",
    "not available",
    "not evaluated",
    "not evaluable",
    "not recorded",
    "missing",
    "--",
    "?",
    "n.a.",
    "na",
)

_GENOTYPE_WORD = re.compile(r"(^|[\W_])(wt|wild ?-?type|het(ero\w*)?|ko|mut(ant)?|flox(ed)?|cre)($|[\W_])|[+-]/[+-]")
_CODE = re.compile(r"\[(not[ _].*|unknown|discrepancy|pending|completed|missing|n/?a)\]|'--|n/a")


def clean(text: str) -> str:
    """A name without the padding and invisible differences that editors add."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    text = text.strip()
    # ="01005" is how exports stop a spreadsheet from dropping a leading zero.
    return match[1] if text.startswith("=") and (match := _TEXT_FORMULA.fullmatch(text)) else text


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    """The items that share each key, such as the spellings of one name, in their order."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def positions_of(names: Sequence[str]) -> dict[str, list[int]]:
    return grouped(range(len(names)), names.__getitem__)


def plain_words(name: str) -> str:
    return (name if name.isalnum() else _GAP.sub(" ", name).strip()).lower()


def names_ids(name: str) -> bool:
    return bool(_ID.fullmatch(plain_words(name)))


def names_feature_ids(name: str) -> bool:
    return bool(_FEATURE_ID.fullmatch(plain_words(name)))


def names_sample_ids(name: str) -> bool:
    return bool(_SAMPLE_ID.fullmatch(plain_words(name)))


def names_patients(name: str) -> bool:
    return bool(_PATIENT_ID.fullmatch(plain_words(name)))


def names_clusters(name: str) -> bool:
    return bool(_CLUSTERS.fullmatch(plain_words(name)))


def names_batches(name: str) -> bool:
    return bool(_BATCH.fullmatch(plain_words(name)))


def names_units(name: str) -> bool:
    """Whether numbers under this name would label animals, pairs, batches or the like."""
    return (
        names_batches(name) or names_ids(name) or (bool(_UNIT.fullmatch(plain_words(name))) and not names_amount(name))
    )


def names_amount(name: str) -> bool:
    return bool(_AMOUNT.search(plain_words(name))) or names_time(name)


def names_time(name: str) -> bool:
    return bool(_TIME.fullmatch(plain_words(name)))


def names_detail(name: str) -> bool:
    """Whether a column holds each feature's place, class or statistics, and so can't name it."""
    return bool(_FEATURE_DETAIL.fullmatch(plain_words(name)))


def statistics_among(titles: Sequence[str]) -> set[str]:
    """The titles of a test's results, such as DESeq2's or limma's, if they include both p-values and effects."""
    words = {title: plain_words(title) for title in titles}
    p_values, effects = ({t for t in words if kind.fullmatch(words[t])} for kind in (_P_VALUE, _EFFECT))
    if not (p_values and effects):
        return set()
    return p_values | effects | {title for title in words if _STATISTIC.fullmatch(words[title])}


def are_results(titles: Sequence[str]) -> bool:
    """Whether columns of numbers hold a test's results and no samples. Two other columns may be its groups' means."""
    statistics = statistics_among(titles)
    return bool(statistics) and sum(title not in statistics and not describes_features(title) for title in titles) < 3


def names_outcome(name: str) -> bool:
    return bool(_OUTCOME.fullmatch(plain_words(name)) or re.fullmatch("groups|treatment|genotype", plain_words(name)))


def names_summary(name: str) -> bool:
    return bool(_SUMMARY.fullmatch(plain_words(name)))


def describes_samples(name: str) -> bool:
    """Whether a series of numbers with this name is an ID, a time, a batch or an outcome, rather than a feature."""
    words = plain_words(name)
    return bool(words and _SAMPLE_DETAIL.fullmatch(words))


def describes_features(name: str) -> bool:
    """Whether a column of numbers with this name is a detail of each feature, rather than a sample."""
    words = plain_words(name)
    return any(pattern.fullmatch(words) for pattern in (_ID, _FEATURE_DETAIL, _SUMMARY))


def names_control(name: str) -> bool:
    return name == "-" or bool(_CONTROL.fullmatch(plain_words(name)))


def control_likeness(label: str) -> int:
    """How many words of a group's label, such as WT_untreated or siCtrl, mark a control."""
    words = [re.sub("^(si|sh|sg)(?=c)", "", word) for word in plain_words(label).split()]
    return sum(bool(_CONTROL.fullmatch(word) or _CONTROL_WORD.fullmatch(word)) for word in words)


def _has_word(pattern: str, name: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", plain_words(name)))


def names_quantity(name: str) -> bool:
    return _has_word("|".join(_QUANTITIES), name) and not names_side_quantity(name)


def names_side_quantity(name: str) -> bool:
    """Whether it only qualifies a measurement, as a p-value or a count of peptides does."""
    return _has_word(_SIDE_QUANTITY.pattern, name)


def names_intensities(name: str) -> bool:
    return _has_word("|".join((*_INTENSITIES, "ibaq")), name)


def names_counts(name: str) -> bool:
    return _has_word(f"{_COUNTS}|tpm|[fr]pkm|cpm", name)


def quantity_words(name: str) -> tuple[str, ...]:
    """The words of a title that say which quantity it is."""
    pattern = "|".join((*_QUANTITIES, _SIDE_QUANTITY.pattern, _SCALING.pattern))
    return tuple(found[0] for found in re.finditer(rf"\b({pattern})\b", plain_words(name)))


def usual_quantity(names: Iterable[str], unmarked: str = "") -> str | None:
    """The one that people analyse: counts as they were counted, and intensities once normalised."""

    def rank(name: str) -> tuple[int, bool, int]:
        kind = next((j for j, pattern in enumerate(_QUANTITIES) if _has_word(pattern, name)), len(_QUANTITIES))
        wants_scaling = not names_counts(name)
        return kind, _has_word("norm(ali[sz]ed)?", name) != wants_scaling, len(name)

    names = list(names)
    best = min(filter(names_quantity, names), key=rank, default=None)
    if best is None:
        return unmarked if unmarked in names and any(map(names_side_quantity, names)) else None
    return unmarked if unmarked in names and rank(best)[0] > _QUANTITIES.index(_COUNTS) else best


def counts_unassigned_reads(name: str) -> bool:
    return bool(_UNASSIGNED_READS.fullmatch(name))


def looks_like_date(name: str) -> bool:
    return bool(_DATE.fullmatch(name))


def folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def missing_among(cells: Collection[str], not_missing: Iterable[str] = ()) -> set[str]:
    """Which of a column's distinct cells say that there is no value."""
    kept = set(not_missing) - {""}
    kept_words = set(map(folded, kept))
    if any(cell.startswith("+") and not cell.strip("+-") for cell in cells):
        kept_words.add("--")  # a grade, beside ++ and +-

    def is_missing(cell: str) -> bool:
        word = folded(cell)
        if cell in MISSING or cell in MISSING_CODES or _CODE.fullmatch(word):
            return cell not in kept
        word = word.replace("_", " ")
        return word in UNKNOWN_WORDS and word not in kept_words and cell not in kept and cell != "Na"  # sodium

    return set(filter(is_missing, cells))


def are_genotypes(levels: Iterable[str]) -> bool:
    return any(_GENOTYPE_WORD.search(folded(level)) for level in levels)


def null_classes(cells: Iterable[str]) -> set[str]:
    """The spellings of "null" that are a class: beside genotypes, beside a lone class, or as common as a class."""
    counts = Counter(cells)
    if NULLS.isdisjoint(counts):
        return set()
    others = counts.keys() - missing_among(counts.keys())
    if not others or len(others) > counts.total() / 3:
        return set()
    if are_genotypes(others) or len(others) == 1:
        return set(NULLS) if counts["null"] + counts["NULL"] > 1 else set()
    usual_size = sum(counts[level] for level in others) / len(others)
    return {"null"} if counts["null"] >= max(usual_size / 2, 3) else set()  # NULL is how databases write a blank
