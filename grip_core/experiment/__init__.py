"""An experiment: its design, one linear model for every gene, enrichment, and the checks of its samples. No solver."""
