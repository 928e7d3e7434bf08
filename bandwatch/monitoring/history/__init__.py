"""Statistics of any period and band, from a tree of summaries."""
