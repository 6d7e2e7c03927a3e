"""How to read the suites that are only printed. docs/benchmarks.md explains the others."""

LEGENDS = {
    "optimum": (
        "Edges at stretch 3, on vertex 0 and its nearest vertices. An integer program finds the "
        'optimum. "≥" marks the lower bound that it had reached when its time ran out.'
    ),
    "one-way": (
        "Directed and Undirected are our size over the classic greedy's, at whichever of the "
        "stretches 1, 1.5 and 3 is worst for us. Time is that of a one-way build over that of a "
        "roundtrip build, at stretch 3."
    ),
    "redundancy": (
        "Each pair is joined by its lighter direction, and SciPy removes each link in turn. "
        "Stacking adds a second spanner of the edges that the first left out. NetworkX's "
        "k_edge_augmentation adds links until none is a bridge. A stretch is infinite where a "
        "distance of 0 has grown."
    ),
    "cap": (
        "The least one-way stretch found under each cap on the links at a vertex. Each pair is "
        "joined by its lighter direction."
    ),
    "cost": (
        "The total cost of a one-way spanner for all pairs, where an edge costs "
        "1 + (7919·src + 104729·dst) mod 100."
    ),
    "steiner": (
        "At a huge stretch, the cheapest network between chosen vertices is a Steiner tree. These "
        "are NetworkX's costs and ours at effort 2, over the published optima of PACE 2018's "
        "track 1. The last column shows what it costs to bound the detours."
    ),
    "trees": (
        "With a budget of n-1 links, the least mean stretch is the optimum communication tree. "
        "These are our sums of flow times length, over the least that a search of swaps found on "
        "the instances of Palmer and of Raidl."
    ),
    "curves": (
        "Points along a curve have routes of very many edges. Seconds is the processor time of a "
        "build of 20,000 points on one worker. Growth is how many times longer that build, or "
        "verify --all-pairs, takes than for 5,000. Points are spaced at random unless called even."
    ),
    "budget": "How much of each budget of --max-edges the result uses, and at which stretch.",
    "waiting": "How long a request takes if it is hard to meet, or if it gains nothing.",
    "paper": "Builds with --no-prune. A is the time that SciPy takes to find all distances.",
    "threads": (
        "Each row divides one time by another. A is the time that SciPy takes to find all "
        "distances. The imports are those of Numba, Arrow and SciPy. The first command compiles."
    ),
    "shipped": (
        "A build on one thread with the kernels that scripts/package ships, which run on any "
        "x86-64-v3 processor, and with kernels compiled for this processor."
    ),
    "grids": (
        "Grids of one-way streets, with --algorithm greedy. An exponent of x means that time "
        "grows as n^x."
    ),
    "reading": (
        "Reading and validating a CSV file, against reading it with Arrow alone. Scattered ids "
        "are slower because they must be hashed. MiB is what our reading adds to the peak memory."
    ),
    "split": "Builds on Spark, where a low --collect-limit forces a split into components.",
    "picture": "The picture in the README.",
}
