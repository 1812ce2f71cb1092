# Build assets/example_influenza from the data set fluExample in Bioconductor's qusage 2.32.0. Needs only base R:
#
#   apt-get download r-bioc-qusage && dpkg -x r-bioc-qusage_*.deb unpacked
#   Rscript tools/build_influenza.R unpacked/usr/lib/R/site-library/qusage/data/fluExample.RData

load(commandArgs(trailingOnly = TRUE)[1])
folder <- "assets/example_influenza"
stopifnot(dim(eset.full) == c(4147, 252), colnames(eset.full) == flu.meta$SampleID)

kept <- flu.meta[flu.meta$Hours %in% c("0", "69"), ]
samples <- with(kept, data.frame(
  sample = SampleID,
  disease = ifelse(Condition == "sx", "sick", "healthy"),
  challenge = ifelse(Hours == "0", "baseline", "influenza"),
  volunteer = Subject
))
stopifnot(table(samples$volunteer) == 2)
expression <- data.frame(gene = rownames(eset.full), round(eset.full[, samples$sample], 3))

write.csv(expression, file.path(folder, "expression.csv"), row.names = FALSE, quote = FALSE)
write.csv(samples, file.path(folder, "samples.csv"), row.names = FALSE, quote = FALSE)
