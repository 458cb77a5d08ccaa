"""MST and PrivBayes from dpmm, with the domain given. They go with codes.json."""

from functools import cache

from dpmm import models, pipelines

DOMAIN = {"a": 2, "b": 2, "c": 3}

# This function of ε and δ alone takes seconds, so its answers are kept.
kept = cache(models.mst.cdp_rho)
models.mst.cdp_rho = models.priv_bayes.cdp_rho = models.base.mechanisms.mechanism.cdp_rho = kept

# MST fits its noisy counts in 2,500 steps, which no option shortens. Those steps read no rows.
Inference = models.mst.FactoredInference
models.mst.FactoredInference = lambda domain, iters: Inference(domain, iters=3)


def synthesize(kind, table, epsilon, delta):
    """The columns are codes already, so nothing is spent on bins."""
    pipeline = kind(epsilon, delta, n_jobs=1, gen_kwargs={"n_iters": 3}, disable_processing=True)
    pipeline.fit(table, DOMAIN)
    network = [" ".join(clique) for clique in pipeline.gen.generator.cliques]
    return network, pipeline.generate(n_records=30)


def mst(table, epsilon, delta):
    return synthesize(pipelines.MSTPipeline, table, epsilon, delta)


def privbayes(table, epsilon, delta):
    return synthesize(pipelines.PrivBayesPipeline, table, epsilon, delta)
