"""The races of `search` and `infer` against MrBayes."""
