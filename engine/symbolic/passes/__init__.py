"""Each pass in this package rewrites a model's graph once, before any kernel (compiled step) is made from it.

They run in the order separating, factoring, fusing, absence. The first three are for speed, and may change how a result
is rounded. Every kernel starts from the same rewritten graph, so all of them give the same bits.
"""
