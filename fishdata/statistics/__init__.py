"""General statistics, which know nothing of animals: binned sums, quantiles, correlation times, intervals."""
