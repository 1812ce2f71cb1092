# Writes a simulated experiment, and what limma makes of it. Run it in this folder; limma 3.54.1 wrote the stored files.
library(limma)
set.seed(1)
sheet <- data.frame(
  genotype = rep(c("wt", "ko"), each = 6), treatment = rep(c("mock", "IR"), 6), donor = rep(paste0("d", 1:6), each = 2),
  drug = rep(c("ctrl", "A", "B"), c(6, 2, 4)), age = c(31, 45, 28, 60, 52, 39, 44, 57, 35, 48, 66, 29),
  row.names = paste0("s", 1:12)
)
level <- runif(150, 2, 12)
values <- level + matrix(rnorm(150 * 12), 150) * sqrt(8 / rchisq(150, 8)) * (0.2 + 2 / level)
values[1:15, sheet$treatment == "IR"] <- values[1:15, sheet$treatment == "IR"] + 0.7
values <- round(values, 2)
dimnames(values) <- list(paste0("g", 1:150), rownames(sheet))
write.csv(values, "values.csv", quote = FALSE)
write.csv(sheet, "sheet.csv", quote = FALSE)

genes <- function(design, contrast) {
  colnames(design) <- make.names(sub("^(cell|treatment|drug)", "", colnames(design)))
  fit <- eBayes(contrasts.fit(lmFit(values, design), makeContrasts(contrasts = contrast, levels = design)), trend = TRUE)
  found <- topTable(fit, number = Inf, sort.by = "none", confint = TRUE)
  setNames(found[c("logFC", "t", "P.Value", "CI.L")], c("effect", "t", "p", "low"))
}
cell <- paste(sheet$genotype, sheet$treatment, sep = "_")
factorial <- model.matrix(~ 0 + cell)
write.csv(signif(data.frame(
  two_groups = genes(model.matrix(~ 0 + treatment, sheet), "IR - mock"),
  within = genes(factorial, "wt_IR - wt_mock"),
  averaged = genes(factorial, "(wt_IR - wt_mock + ko_IR - ko_mock) / 2"),
  interaction = genes(factorial, "(wt_IR - wt_mock) - (ko_IR - ko_mock)"),
  paired = genes(model.matrix(~ 0 + treatment + donor, sheet), "IR - mock"),
  unbalanced = genes(model.matrix(~ 0 + drug + age, sheet), "A - ctrl")
), 8), "genes.csv", quote = FALSE)

sets <- list(moved = 1:15, half = 8:23, still = 40:99)
found <- camera(values, sets, cbind(1, sheet$treatment == "IR"), trend.var = TRUE, sort = FALSE)
write.csv(found, "sets.csv", quote = FALSE)
