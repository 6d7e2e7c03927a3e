"""``max_edges``: the search alone, on made-up sizes, and then whole builds."""

import json

import pyarrow.parquet as pq
import pytest

import spanner_lib
from spanner_lib.workflow.max_edges import fit_budget

SHAPES = {
    "power": lambda t: 1000 + int(3000 / (t - 0.999) ** 0.6),
    "steep": lambda t: 1000 + int(190_000 / t**6),
    "steps": lambda t: 1000 + 100_000 // int(t) ** 3,
    "flat": lambda t: 1000,
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("most", [1000, 1500, 5000, 50_000, 199_000, 200_000])
def test_the_search_gives_the_least_stretch_that_fitted(shape, most):
    size, tried, discarded = SHAPES[shape], [], []

    def build(stretch):
        tried.append(stretch)
        return stretch, size(stretch)

    stretch, built = fit_budget(build, discarded.append, most, 200_000)
    assert stretch == built == min(t for t in tried if size(t) <= most)
    assert sorted([built, *discarded]) == sorted(set(tried))
    assert len(tried) <= 12
    if size(1) <= most and shape != "flat":
        assert stretch == 1
    elif shape != "steps":
        assert size(stretch) >= 0.97 * most or stretch == 1


def test_a_budget_is_filled_proved_and_up_to_date(cli, example, tmp_path):
    out = tmp_path / "out"
    assert cli("build", example, out, "--max-edges", 600).status == 0
    manifest = json.loads((out / "manifest.json").read_text())
    assert 570 <= len(pq.read_table(out / "edges")) == manifest["edges_out"] <= 600
    assert manifest["options"]["stretch"] == manifest["stretch"]
    assert cli("verify", example, out, "--all-pairs").status == 0
    assert "up to date" in cli("build", example, out, "--max-edges", 600).out
    assert cli("build", example, out, "--max-edges", 700).status == 2


def test_too_small_a_budget_is_refused(cli, tmp_path):
    graph = tmp_path / "ring.csv"
    graph.write_text("src,dst,weight\na,b,1\nb,c,2\nc,a,3\n")
    status, _, logged = cli("build", graph, tmp_path / "out", "--max-edges", 2)
    assert status == 2
    assert "least size reached is 3 edges" in logged
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"max_edges": 9, "k": 2}, "--max-edges.*-k"),
        ({"max_edges": 9, "stretch": 2}, "--max-edges.*--stretch"),
        ({"max_edges": 9, "prune": False}, "--no-prune.*--max-edges"),
        ({"previous": "out", "prune": False}, "--no-prune.*--previous"),
        ({"max_edges": 0}, "whole number"),
        ({"previous": 7}, "previous takes"),
    ],
)
def test_senseless_options_are_refused_by_name(example, options, cause):
    with pytest.raises(spanner_lib.InputError, match=cause):
        spanner_lib.build(example, **options)
