"""Runs commands with every option in the given folder, and prints what Numba had to compile."""

import os
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
from numba.core import event

from spanner_lib.cli import run

ROADS = "roads.parquet --weight ms"
PLACES = "places.parquet --points east,north"
# Each is built, and then verified both by a sample and by a proof.
BUILDS = [
    "dense.parquet -k 2 --girth --engine local --workers 2 --max-memory 4g",
    "dense.parquet --stretch 1.5 --distance one-way --both-ways --pairs 50 --seed 1",
    "dense.parquet --stretch 1 --distance one-way --keep-ties --work-dir work",
    "dense.parquet --stretch 1.5 --algorithm streamed",
    "dense.parquet --stretch 2 --previous out0 --effort 1 --collect-limit 10",
    "dense.parquet --stretch 2 --previous out1 --distance one-way --both-ways",
    "dense.parquet --max-edges 400 --previous out0",
    "dense.parquet -k 3 --algorithm cover --no-prune --quiet",
    "dense.parquet --strength --debug --strict --accept ends --config settings.toml",
    "shuffled.parquet --stretch 2 --algorithm streamed --both-ways",
    "matrix.npy --stretch 2 --algorithm streamed",
    "matrix.npy --max-edges 150 --zeros absent",
    "sparse.csv -k 3 --effort 1 --format csv --header --encoding utf-8 --delimiter , --decimal .",
    "sparse.csv --stretch 2 --algorithm greedy --no-edge 5",
    "sparse.csv --unweighted --undirected",
    "zeros.csv -k 2",
    "triangles.csv -k 2",
    "book.xlsx --sheet links",
    f"{ROADS} --src src --dst dst --keep pin --two-way pin --effort 2",
    f"{ROADS} --reverse-weight price --distance one-way --effort 3",
    f"{ROADS} --survive link --effort 2",
    f"{ROADS} --survive vertex --both-ways --cost price --effort 1",
    f"{ROADS} --max-degree 4",
    f"{ROADS} --max-degree 8 --survive link --stretch 9",
    f"{ROADS} --cost price --effort 2",
    f"{ROADS} --cost price --max-cost 20 --distance one-way",
    f"{ROADS} --between chosen.csv --cost price --effort 2",
    f"{ROADS} --between trips.csv --distance one-way --effort 1",
    f"{ROADS} --between trips.csv",
    "zones.tntp --effort 1",
    "zones.tntp --between chosen.csv",
    "zones.tntp --survive vertex",
    f"{PLACES} --stretch 1.5",
    f"{PLACES} --stretch 2 --effort 2",
    f"{PLACES} --max-edges 400 --previous out32",
    f"{PLACES} --between chosen.csv --cost weight",
    "towns.parquet --stretch 1.2 --effort 1",
    "towns.parquet --survive link --id code",
    f"{ROADS} --vertices sites.csv --fail-together region --no-relay region=2",
    f"{ROADS} --vertices sites.csv --fail-together region --algorithm streamed",
    f"{ROADS} --fail-together pin --max-hops 2 --max-degree 13 --effort 2",
    f"{ROADS} --between roads.parquet --flow price --max-edges 40 --order 2 --effort 2",
    f"{ROADS} --stretch 3 --cost price --max-cost 30 --distance one-way --both-ways",
    f"{ROADS} --between roads.parquet --flow price --stretch 3 --max-edges 120 --survive link",
    f"{ROADS} --between roads.parquet --flow price --stretch 3 --max-edges 120 --max-hops 3",
]
FAILING = [
    "verify dense.parquet out0 --survive vertex",
    "verify dense.parquet few.parquet --stretch 2",
    "verify dense.parquet few.parquet --stretch 2 --distance one-way --between chosen.csv",
    "verify towns.parquet few.parquet --stretch 2 --reweigh --all-pairs --pairs 100",
]
COMMANDS = [
    *(
        command
        for number, (graph, *flags) in enumerate(map(str.split, BUILDS))
        for command in (
            f"build {graph} out{number} {' '.join(flags)}",
            f"verify {graph} out{number} --pairs 100",
            f"verify {graph} out{number} --all-pairs --pairs 100",
        )
    ),
    "verify dense.parquet out3 --reweigh --json",
    *FAILING,
    "curve matrix.npy --stretches 1,3 --plot curve.html",
    "inspect sparse.csv",
    "report out12 page.html",
    "report out36 map.html",
    "example pings.csv --sites made-up.csv",
    "explain dense.parquet out3 1 2",
    "explain towns.parquet out37 1 2",
    "export out4 changes.csv --changes",
    "export out12 edges.csv --bare-ids --overwrite",
    "routes out0 --from 1 --to 2 --without 3",
    "routes out0 routes.parquet --lengths",
    "routes out0 --from 1 --lengths",
    "routes out29 --to 1",
    "routes out40 routes.csv --trips trips.csv --without 1,2",
    "routes out40 --lengths",
    "export out36 links.geojson",
]


def write_inputs(random):
    src, dst = np.divmod(np.arange(70 * 70, dtype=np.int32), 70)
    dense = pa.table({"src": src, "dst": dst, "weight": random.random(len(src)) + 0.1})
    roads = dense.filter((src < 14) & (dst < 14)).rename_columns(["src", "dst", "ms"])
    roads = roads.append_column("price", [random.random(len(roads))])
    east, north = random.uniform(0, 50, (2, 80))
    for name, table in {
        "dense": dense,
        "shuffled": dense.take(random.permutation(len(src))),
        "few": dense[1:100],
        "roads": roads.append_column("pin", [random.random(len(roads)) < 0.03]),
        "places": pa.table({"east": east, "north": north}),
        "towns": pa.table({"lon": east[:40], "lat": north[:40], "code": np.arange(40)}),
    }.items():
        pq.write_table(table, f"{name}.parquet")
    np.save("matrix.npy", np.asfortranarray(random.random((40, 40), np.float32) + 0.1))
    ends = random.integers(0, 150, (700, 2))
    sparse = [f"v{a},v{b},{1 + a % 5}" for a, b in ends]
    for name, lines in {
        "sparse.csv": ["src,dst,weight", *sparse, "x,y,1", "y,z,1", "z,x,1", "y,x,3"],
        "zeros.csv": ["src,dst,weight", *(f"{a},{b},{a % 3 * 10 ** (b % 9)}" for a, b in ends)],
        "triangles.csv": ["src,dst", *(f"{a},{a - a % 3 + (a + 1) % 3}" for a in range(600))],
        "zones.tntp": [
            "<FIRST THRU NODE> 4\n~ from to length ;",
            *(f"{a % 30} {b % 30} {1 + a % 7} ;" for a, b in ends[:200]),
        ],
        "sites.csv": ["id,region", *(f"{site},{site % 5}" for site in range(14))],
        "chosen.csv": ["id", "1", "2", "7", "9"],
        "trips.csv": ["src,dst,limit", "1,2,", "7,3,9"],
        "settings.toml": ["stretch = 2"],
    }.items():
        Path(name).write_text("\n".join(lines))
    book = openpyxl.Workbook()
    sheet = book.create_sheet("links")
    for row in [("src", "dst"), ("a", "b"), ("b", "a")]:
        sheet.append(row)
    book.save("book.xlsx")


def main(folder):
    os.chdir(folder)
    write_inputs(np.random.default_rng(0))
    with event.install_recorder("numba:compile") as recorder:
        for command in COMMANDS:
            assert run(command.split()) == (command in FAILING), command
    compiled = {each.data["dispatcher"].py_func.__qualname__ for _, each in recorder.buffer}
    print("compiled:", sorted(compiled))


if __name__ == "__main__":
    main(sys.argv[1])
