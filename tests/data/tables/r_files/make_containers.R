# Writes Bioconductor's containers and lists of gene sets: Rscript make_containers.R, in this folder.
suppressMessages({library(DESeq2); library(Biobase); library(edgeR)})
counts <- readRDS("matrix.rds")
pheno <- readRDS("sheet.rds")[c("group", "kind", "stage", "age")]
pheno$group <- factor(pheno$group)
pheno$arm <- factor(rep(c("b", "a"), 6), c("b", "a"))
probes <- `rownames<-`(counts, paste0(1001:1008, "_at"))
symbols <- data.frame(symbol = rownames(counts), length = 1:8 * 100, row.names = rownames(probes))

described <- DataFrame(pheno, lane = Rle(c("x", "y"), c(5, 7)))
saveRDS(SummarizedExperiment(list(tpm = counts / 2, counts = counts), colData = described), "experiment.rds")
ranges <- GRanges("chr1", IRanges(1:8, width = 5, names = rownames(probes)), gene_name = rownames(counts))
sparse <- list(Matrix::Matrix(unname(counts), sparse = TRUE))
saveRDS(SummarizedExperiment(sparse, rowRanges = ranges, colData = pheno), "ranged.rds")
series <- ExpressionSet(probes, AnnotatedDataFrame(pheno), AnnotatedDataFrame(symbols))
saveRDS(list(series), "series.rds")  # as GEOquery returns it
six <- DGEList(counts[, 1:6], group = pheno$group[1:6])
results <- limma::topTable(limma::eBayes(limma::lmFit(six$counts, model.matrix(~group, six$samples))), 2, Inf)
save(six, results, file = "results.RData", compress = "xz")
saveRDS(DGEList(probes, samples = pheno, genes = symbols), "dge.rds", compress = "xz")

# DESeq() leaves a compiled function in the object, and the function's environment can hold anything.
dds <- DESeqDataSetFromMatrix(counts, pheno, ~group)
dds@dispersionFunction <- local({
  odds <- list(as.raw(1:3), 1i, sum, asNamespace("stats"), as.environment("package:stats"), quote(a[, 1]), new("externalptr"))
  compiler::cmpfun(function(q, ...) vapply(q, function(x) if (x > 1) log(x) + log(x) else stop("this ran"), 1))
})
saveRDS(dds, "deseq.rds")
save(dds, counts, file = "deseq.RData", ascii = TRUE, compress = "xz")

sets <- list(fusion = c("ABL1", "BCR"), `one gene` = "TP53", entrez = c(25, 100000), levels = factor(c("MYC", NA, "MAX")),
             weighted = c(MYC = 1, SET = -1), nested = list(up = "IDS", down = c("ID2", "SET")))
saveRDS(sets, "sets.rds")
saveRDS(c("ABL1", "BCR"), "fusion.rds")
saveRDS(`rownames<-`(counts, as.character(7001:7008)), "deferred.rds")
saveRDS(as.character(1:25000000), "deferred_sequence.rds")
