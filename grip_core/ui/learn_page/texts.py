"""The lessons, by the name that each has in a link. New ones go last, since the texts cite them by number."""

from collections.abc import Callable
from dataclasses import dataclass

from grip_core.ui.learn_page import panels
from grip_core.ui.learn_page.controls import UrlControls


@dataclass(frozen=True)
class Lesson:
    tab: str
    title: str
    controls: Callable[[UrlControls], panels.Draw]
    text: str
    formulas: tuple[str, ...]
    details: str


LESSONS = {
    "weak-signals": Lesson(
        "Weak signals",
        "Many weak signals add up",
        panels.weak_signals,
        "The tested group has no effect, so every rejection is a false alarm. Other features do, but each is too "
        "weak for a lasso (a fit that keeps only a few features) to find.\n\n"
        "ZC, the de-sparsified lasso, assumes that what the lasso misses is negligible. Together, though, 300 such "
        "signals are as large as the noise. GRIP measures its threshold from the residuals as they are.\n\n"
        "The dotted curve repeats the paper's Figure 1. If ZC estimates the noise instead, it holds its level here, "
        "where no other feature predicts the tested ones. In lesson 5 some do, and with the paper's tuning it fails.",
        (r"y = \frac{x_1 + \dots + x_s}{\sqrt n} + \varepsilon", r"\operatorname{Var}(y) = 1 + s/n"),
        "There are $n = 300$ samples and 700 independent features, of which 350 are tested and $s$ others carry the "
        "signal. The bands are 95% intervals.",
    ),
    "residuals": Lesson(
        "Residuals",
        "Two residuals and their product",
        panels.residuals,
        "**1.** The feature z and the outcome y rise together even at β = 0, because two of the 200 other features "
        "drive both.\n\n"
        "**2.** Predict each from the other features, and keep what is left. Those residuals still move together if "
        "z has an effect of its own.\n\n"
        "**3.** Multiply them, sample by sample, and add up. At β = 0 the products mostly cancel. Move β, and the "
        "sum drifts past the critical value.",
        (
            r"\hat\varepsilon = y - X\hat\gamma, \quad \hat u = z - X\hat\theta",
            r"T = \frac{1}{\sqrt n}\sum_{i=1}^n \frac{\hat u_i\hat\varepsilon_i}{\hat\sigma_u\hat\sigma_\varepsilon}",
        ),
        "$X$ holds the other features, and $n = 120$. The default preset also multiplies $T$ by $\\sqrt{f/n}$, where "
        "$f$ is the degrees of freedom. For a group, each feature has its own $T_j$.",
    ),
    "constraints": Lesson(
        "η, μ and λ",
        "What η, μ and λ do",
        panels.constraints,
        "A fit to two features is a point (b₁, b₂). **η** limits the correlation left between the residual and each "
        "feature, **μ** the largest residual, and **λ** how much the fit may explain.\n\n"
        "Of the points that all three allow, GRIP takes the smallest: grow the diamond until it touches. It often "
        "touches with a corner, where a coefficient is exactly 0.\n\n"
        "Raise η to 0.6 to see that. Then lower μ until it takes over, or λ until no point is left.",
        (
            r"\min_b\ |b_1| + |b_2|, \quad r = t - Xb",
            r"\|X^\top r/n\|_\infty \le \eta, \quad \|r\|_\infty \le \mu",
            r"t^\top r \ge (1 - \lambda)\, t^\top t",
        ),
        "The target $t$ is the outcome or a tested feature; here it has 12 samples and unit variance. λ only ever "
        "pushes towards 0, so it mostly decides whether a fit exists. In a test, η and μ are in units of the noise.",
    ),
    "maximum": Lesson(
        "The maximum",
        "Why the maximum needs a bootstrap",
        panels.maximum,
        "A group of 100 features gives 100 statistics, and GRIP takes the largest. Each draw shows what chance "
        "alone makes of it.\n\n"
        "The **pointwise** threshold, 1.96, suits one statistic; the largest of 100 passes it far too often. "
        "**Bonferroni's** is safe, and right for independent statistics.\n\n"
        "Raise the correlation. The 100 now act like fewer, and Bonferroni wastes power. The **bootstrap** follows "
        "them: its threshold is the value that 5% of draws pass.",
        (r"\max_j \Bigl|\frac{1}{\sqrt n}\sum_{i=1}^n \xi_i\,(T_{ij} - \bar T_j)\Bigr|, \quad \xi_i \sim N(0, 1)",),
        "One draw gives each of the 200 samples a random multiplier $\\xi_i$, the same for all the features, which "
        "keeps their correlation. The bootstrap's line and the long-run shares are from 9,999 draws.",
    ),
    "double-robustness": Lesson(
        "Double robustness",
        "Double robustness, and where it ends",
        panels.double_robustness,
        "The tested feature z has no effect. Other features drive the outcome (γ) and z itself (θ): "
        "a few (sparse) or many (dense).\n\n"
        "GRIP's error is the *product* of the two fits' errors, so one good fit is nearly enough: "
        "see the bottom rows and the left columns.\n\n"
        "Where both are dense, both fits miss the same *shared drivers*, and the guarantee ends. But the outcome then "
        "follows what the other features predict of z, and GRIP **flags** that with a warning. In brackets, each cell "
        "gives the share of runs with a false alarm and no flag.",
        (
            r"z = X\theta + u, \quad y = X\gamma + \varepsilon",
            r"\text{bias of } T \propto \sqrt n\,(\hat\theta - \theta)^\top \Sigma\,(\hat\gamma - \gamma)",
        ),
        "$X$ has 200 samples of 300 features, which are independent of each other but not of $z$. "
        "γ and θ have length 1, spread evenly over the first few "
        "features, so they overlap as far as they can. Random signs let most of the error cancel. A result is flagged "
        "when a ridge prediction of z from $X$ explains some of the outcome's residual that z itself doesn't. ZC is "
        "the de-sparsified lasso with the paper's tuning (scaled node-wise lassos); its authors cross-validate.",
    ),
    "blocks": Lesson(
        "Blocks",
        "Blocks, for dependent data",
        panels.blocks,
        "When each sample resembles the one before, the scores (the products of lesson 2) come in runs, "
        "and their sum varies more than "
        "independent multipliers can show.\n\n"
        "Giving a whole block one multiplier keeps each run intact. Between two blocks, a short *bridge* "
        "turns from one multiplier to the next, so that every sample counts.\n\n"
        "Longer blocks catch more of the dependence, but leave fewer to resample: at 40, only five. At the strongest "
        "dependence, none of these sizes brings 200 samples back to 5%.",
        (
            r"\xi_i = \begin{cases} e_k & i \text{ in block } k \\ e_k \cos a_i + e_{k+1} \sin a_i & "
            r"i \text{ in the bridge after it} \end{cases}",
        ),
        "The $e_k$ are independent $N(0, 1)$, and the angle $a_i$ climbs evenly from 0 to 90°, so every $\\xi_i$ has "
        "variance 1. Each bridge is a fifth of a block, rounded down. The paper gives those samples 0, as does the "
        "*paper* preset, with a warning: a feature that varies mostly in them is then rejected far too often. Six of "
        "100 features are tested. The upper plot is one data set, computed live; the band is a 95% interval.",
    ),
    "boundary": Lesson(
        "The boundary",
        "The detection boundary",
        panels.boundary,
        "One of the d tested features has a real effect. The larger the group, the higher the largest of its "
        "statistics gets by chance, and the larger that effect must be.\n\n"
        "But the price grows only as √(log d). In units of √(log d / n), groups of 5 and of 500 both need two or "
        "three units. The theory says that no test does better, up to a constant.\n\n"
        "The curves don't coincide: the boundary is sharp only in the limit, and they steepen as d grows.",
        (r"\|\Sigma_u(\beta - \beta_0)\|_\infty > \tau\sqrt{\log(d \vee n)/n}",),
        "For a large enough τ, GRIP's power tends to 1 (Theorem 3); for a small enough τ, no valid test beats chance "
        "(Theorem 4). The theorems have the larger of $d$ and $n$ where the plot has $d$. Here $n = 200$, with 100 "
        "other independent features. The bands are 95% intervals.",
    ),
    "three-questions": Lesson(
        "Three questions",
        "Three questions about a gene set",
        panels.three_questions,
        "The outcome follows a broad pattern, such as a cell type, and one *driver* gene. *Explain* asks of each "
        "set:\n\n"
        "**1.** Is it associated? Any set that moves with either is.\n\n"
        "**2.** Beyond the broad patterns? *Passengers*, which only resemble the driver, still are.\n\n"
        "**3.** Beyond all the other genes? That is GRIP's question, and only the driver's set deserves a Yes.\n\n"
        "Lower the driver's effect: its set may pass only once the pattern is taken out. No step shows cause.",
        (r"y = a\,f + b\,x_{\text{driver}} + \varepsilon", r"x_{\text{passenger}} = x_{\text{driver}} + u"),
        "There are 150 samples and 300 genes, of which 208 follow the pattern $f$. Each set has eight genes, and three "
        "of one set are passengers. Every step uses the adaptive statistic of lesson 9, with 999 permutations, so no "
        "p-value is below 0.001. A Yes is $p \\le 0.05$; on a library, *Explain* goes by q-values.",
    ),
    "max-or-sum": Lesson(
        "Maximum or sum",
        "The maximum against the sum",
        panels.max_or_sum,
        "An effect of the same total size is shared by ever more of a set's 40 genes.\n\n"
        "The **maximum** looks at the strongest gene, and fades as each one's share shrinks. The **sum** of squares "
        "collects them all, but also the noise of those with no effect.\n\n"
        "You seldom know which case is yours. The **adaptive** statistic takes the better of the two and pays a "
        "little for the choice. *Explain* uses it, with permutation; *Test a group* starts with the paper's maximum "
        "and multipliers.",
        (r"\max_j |T_j|, \qquad \sum_j T_j^2, \qquad \min(p_{\max},\ p_{\text{sum}})",),
        "The smaller p-value is itself ranked among the draws. Each of $k$ genes has the coefficient $0.4/\\sqrt k$. "
        "There are 200 samples and 200 other genes, all independent; three of those drive the outcome too. The "
        "bands are 95% intervals.",
    ),
    "shuffling": Lesson(
        "Shuffling",
        "Shuffle the samples, not the genes",
        panels.shuffling,
        "No set is special here, so any enriched set is a false alarm.\n\n"
        "Most tools **shuffle genes**: they compare a set with random sets. But a pathway's genes follow the outcome "
        "by chance together, as no random set does. **Shuffling samples** keeps them together.\n\n"
        "Now let **all the genes move**, as in a real experiment. Every set is then associated, so asking for that "
        "protects nothing, and shuffling samples misses the luck in which genes move. *Explain* allows for both kinds "
        "of chance.",
        (
            r"\frac{\text{true variance}}{\text{variance among random sets}} \approx 1 + (d - 1)\,\rho",
            r"\text{variance where genes move} \approx \frac{1 + (d - 1)\,\rho}{n\,d} + \frac{\tau^2}{d}",
        ),
        "The set has $d = 50$ of 1,000 genes, every two with correlation $\\rho$, so it holds the evidence of only "
        "$d/(1 + (d - 1)\\rho)$ independent genes. There are $n = 40$ samples, and more would not help. Both shuffles "
        "use the set's mean correlation with the outcome, less that of all genes, 499 times. Where the genes move, "
        "each has a true slope on the outcome with standard deviation $\\tau = 0.3$. Shuffling samples sees only the "
        "first term of the second formula. A set is *associated* if its genes' squared correlations add up to more "
        "than shuffled samples give. The upper plot is one data set, computed live; the bands are 95% intervals.",
    ),
    "stand-ins": Lesson(
        "Stand-ins",
        "A gene hides behind its stand-ins",
        panels.stand_ins,
        "One gene drives the outcome. Three others, its *stand-ins*, only follow that gene.\n\n"
        "GRIP asks what a gene tells that all the others don't. If a close copy is among the others, the answer is "
        "almost nothing, and the true driver is missed.\n\n"
        "Test it **together with its stand-ins**, and no copy is left outside. The group is found, though the data "
        "can't say which member matters. That is why a key gene may come as a group.\n\n"
        "Lower the correlation, and the driver stands alone.",
        (r"x_{\text{stand-in}} = \rho\,x + \sqrt{1 - \rho^2}\,u, \qquad y = 0.6\,x + \varepsilon",),
        "There are 100 samples and 200 genes, and the other 196 are independent. A bar is blue where its group is "
        "significant at 5%. The upper plot is one data set, computed live; the bands are 95% intervals.",
    ),
    "many-drivers": Lesson(
        "Many drivers",
        "A sparse method names wrong genes",
        panels.many_drivers,
        "A signal of one size is shared by ever more *driver* genes. Each method names groups of genes, and a group "
        "is wrong if it holds no driver.\n\n"
        "**SuSiE**, the usual tool, assumes that few genes matter. When many do, a bystander that resembles their sum "
        "explains the outcome better than any one of them, and SuSiE names it with confidence.\n\n"
        "**GRIP** asks whether the other genes could replace that bystander. They could, so it stays silent.\n\n"
        "Count the true drivers to see the price: with many, SuSiE finds more.",
        (r"y = c\,(\pm x_1 \pm \dots \pm x_k) + \varepsilon",),
        "There are 200 samples and 500 genes, and five hidden factors explain half of each gene's variance. The $k$ "
        "drivers are chosen at random, and $c$ makes their signal twice the size of the noise. SuSiE (Wang and others, "
        "2020) has its defaults of ten effects and 95% credible sets, and GRIP's findings have $p \\le 0.05$. The "
        "bands are 95% intervals.",
    ),
}
