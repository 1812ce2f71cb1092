"""The works that a methods paragraph can cite."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Citation:
    """It prints as it is cited in a sentence."""

    cited: str
    entry: str  # in a list of references

    def __str__(self) -> str:
        return self.cited


GRIP = Citation(
    "Zhu and Bradic, 2017",
    "Zhu Y, Bradic J (2017). Breaking the curse of dimensionality in regression. arXiv:1708.00430.",
)
TMM = Citation(
    "Robinson and Oshlack, 2010",
    "Robinson MD, Oshlack A (2010). A scaling normalization method for differential expression analysis of RNA-seq "
    "data. Genome Biology 11:R25.",
)
MODERATED_T = Citation(
    "Smyth, 2004",
    "Smyth GK (2004). Linear models and empirical Bayes methods for assessing differential expression in microarray "
    "experiments. Statistical Applications in Genetics and Molecular Biology 3:3.",
)
CLUSTERED_ERRORS = Citation(
    "Bell and McCaffrey, 2002",
    "Bell RM, McCaffrey DF (2002). Bias reduction in standard errors for linear regression with multi-stage samples. "
    "Survey Methodology 28:169–181.",
)
CAMERA = Citation(
    "Wu and Smyth, 2012",
    "Wu D, Smyth GK (2012). Camera: a competitive gene set test accounting for inter-gene correlation. Nucleic Acids "
    "Research 40:e133.",
)
STEP_DOWN = Citation(
    "Romano and Wolf, 2005",
    "Romano JP, Wolf M (2005). Exact and approximate stepdown methods for multiple hypothesis testing. Journal of the "
    "American Statistical Association 100:94–108.",
)
OF_FDR_METHODS = {
    "bh": Citation(
        "Benjamini and Hochberg, 1995",
        "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and powerful approach to "
        "multiple testing. Journal of the Royal Statistical Society B 57:289–300.",
    ),
    "by": Citation(
        "Benjamini and Yekutieli, 2001",
        "Benjamini Y, Yekutieli D (2001). The control of the false discovery rate in multiple testing under "
        "dependency. Annals of Statistics 29:1165–1188.",
    ),
}
OF_LIBRARIES = {
    "hallmark": Citation(
        "Liberzon et al., 2015",
        "Liberzon A, et al. (2015). The Molecular Signatures Database hallmark gene set collection. Cell Systems "
        "1:417–425.",
    ),
    "reactome": Citation(
        "Gillespie et al., 2022",
        "Gillespie M, et al. (2022). The Reactome pathway knowledgebase 2022. Nucleic Acids Research 50:D687–D692.",
    ),
    "wikipathways": Citation(
        "Martens et al., 2021",
        "Martens M, et al. (2021). WikiPathways: connecting communities. Nucleic Acids Research 49:D613–D621.",
    ),
    "go": Citation(
        "Ashburner et al., 2000",
        "Ashburner M, et al. (2000). Gene Ontology: tool for the unification of biology. Nature Genetics 25:25–29.",
    ),
}
