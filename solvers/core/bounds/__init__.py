"""Lower bounds. Leaving trains out only relaxes a problem, so bounds on disjoint sets of trains add up.

`groups` gathers the trains that get in each other's way, and solves each group by conflict-based search:
`paths` runs one train at its least cost, `clashes` finds where two such runs break a lag, and `branching`
tries each train giving way. `queues` bounds the queues that are too long for that.
"""
