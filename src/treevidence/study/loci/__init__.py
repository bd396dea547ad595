"""The target `loci`: `infer` on each of many loci, in batches."""
