"""The tasks, by name, in the order in which they run."""

from suite.tasks import growth, infer_real, iqtree, likelihood, limit, methods, mrbayes, overheads

TASKS = {
    "likelihood-batch": likelihood.batch,
    "likelihood-single": likelihood.single,
    "likelihood-gtr": likelihood.batch_under_gtr,
    "likelihood-protein": likelihood.proteins,
    "glis": likelihood.glis,
    "ml": iqtree.maximum_likelihood,
    "stepping-stone": mrbayes.stepping_stone,
    "clis-gtr": mrbayes.clis_under_gtr,
    "clis": methods.clis,
    "cl": methods.cl,
    "families": methods.families,
    "paper": methods.paper,
    "threads": methods.threads,
    "growth": growth.growth,
    "overheads": overheads.overheads,
    "limit": limit.limit,
    "infer-real": infer_real.infer_real,
}
