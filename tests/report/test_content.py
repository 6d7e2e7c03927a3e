"""The report's words, its layout, and the plot of a curve."""

import json
import re
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from scipy.spatial.distance import pdist

from spanner_lib.errors import InputError
from spanner_lib.output.filesystem import LocalFileSystem
from spanner_lib.report import write_curve
from spanner_lib.report.page import render
from spanner_lib.report.placement import lay_out

STORED = Path(__file__).parents[1] / "releases/version1/output/manifest.json"


def words_of(html):
    return " ".join(
        re.sub("<.*?>", " ", html.partition("<body>")[2].partition("</main>")[0]).split()
    )


def test_a_one_way_result_in_words():
    manifest = json.loads(STORED.read_text())
    manifest |= {"distance": "one-way", "added": 3, "removed": 1, "warnings": ["<odd>"]}
    manifest["options"] |= {"algorithm": "greedy", "both_ways": True, "keep": "<c>"}
    manifest["edges_by_phase"] = {"paper": {}, "out": {"greedy": 6, "novel": 4}}
    manifest["seconds"]["compiling"] = 2
    html = render(manifest, None)
    assert not re.search(r"paper(&#39;|')s|<odd>|<c>", html)
    text = words_of(html)
    for words in (
        "keep every one-way distance within 3 times",
        "Unchanged 7 edges Added 3 edges Removed 1 edge",
        "Bound for all pairs, proved 3 Largest stretch in a sample of 15 pairs 2.167",
        "both are kept or neither",
        "novel 4",
        "&lt;odd&gt;",
        "Compiling is listed apart",
    ):
        assert words in text


def test_a_streamed_result_is_advised_to_raise_the_effort():
    manifest = json.loads(STORED.read_text()) | {"distance": "one-way", "streamed": True}
    edges = pa.table({"src": [*"abc"], "dst": [*"bca"], "weight": [1.0] * 3})
    assert "--effort 2" in words_of(render(manifest, edges, pa.table({"id": [*"abc"]})))


def kite(between=None, **options):
    """A report on a directed triangle with a tail, and a vertex apart. It has no ``shape``."""
    manifest = json.loads(STORED.read_text()) | {"vertices": 5, "edges_out": 5}
    manifest |= {"between": between} if between else {}
    manifest["options"] |= options
    manifest["verification"]["failure"] = ["a", "<b>"] if options else None
    edges = pa.table({"src": [*"abccd"], "dst": [*"bcadc"], "weight": [1.0] * 5})
    return render(manifest, edges, pa.table({"id": [*"abcde"]}))


def test_the_report_names_each_weakness_and_the_option_that_helps():
    html = kite()
    expected = (
        *("keep every roundtrip", "4 links , with 3 in one direction", "--max-edges"),
        *(
            "c, 3 links 41.7%",
            "--max-degree N",
            "1 bridge",
            "c – d",
            "1 cut vertex",
            "3 other links",
        ),
        *("--survive link", "1 of 5 vertices with no edge. e", "--distance one-way"),
        "Time by step",
    )
    assert re.search(".*".join(map(re.escape, expected)), words_of(html))
    assert "<details><summary>Time by step" in html
    assert len(re.findall('<path class="bridge"', html)) == 1
    assert re.findall('class="hub"><title>(.*?)<', html) == ["c"]


def test_chosen_trips_get_advice_on_failures_and_caps():
    trips = {"trips": 2, "limits": 1, "impossible": 0}
    text = words_of(kite(trips))
    assert all(flag in text for flag in ("--max-degree N", "--survive link"))
    text = words_of(kite(trips, survive="link"))
    assert "cuts off a chosen trip only if the input has no other route" in text
    assert "the trip is as short as the input allows" in text
    assert "only new links can help" not in text


def test_the_report_states_the_failure_and_the_cap():
    text = words_of(kite(survive="link", max_degree=3))
    for words in (
        "times its length, even after any one link fails.",
        "No vertex is on more than 3 links.",
        "The input has no way round these links either",
        "after the failure of the link a – &lt;b&gt;",
    ):
        assert words in text


def test_a_few_outliers_do_not_squeeze_the_drawing():
    grid = np.arange(100).reshape(10, 10)
    src = np.concatenate([grid[:, :-1].ravel(), grid[:-1].ravel(), [0, 100, 99, 102]])
    dst = np.concatenate([grid[:, 1:].ravel(), grid[1:].ravel(), [100, 101, 102, 103]])
    places = lay_out(104, src, dst, np.where(dst < 100, 1.0, 100.0), 1.5)
    assert np.ptp(places[:100].real) > 0.7 * np.ptp(places.real)


def test_a_one_way_grid_is_drawn_as_a_grid():
    grid = np.arange(600).reshape(20, 30)
    src = np.concatenate([grid[:, :-1].ravel(), grid[:-1].ravel()])
    dst = np.concatenate([grid[:, 1:].ravel(), grid[1:].ravel()])
    places = lay_out(600, src, dst, np.ones(len(src)), 1.5)
    drawn = pdist(np.column_stack([places.real, places.imag]))
    assert np.corrcoef(drawn, pdist(np.column_stack(divmod(grid.ravel(), 30))))[0, 1] > 0.98


@pytest.mark.parametrize("size", [2, 3, 5])
def test_components_do_not_overlap(size):
    src = np.arange(20 * size)
    dst = src // size * size + (src + 1) % size
    places = lay_out(len(src), src, dst, np.zeros(len(src)), 1.5)
    assert pdist(np.column_stack([places.real, places.imag])).min() > 0.8


def test_the_curve_is_to_scale_and_replaces_only_a_page(tmp_path):
    table, page = pa.table({"stretch": [3, 1, 2], "edges": [0, 4000, 1000]}), tmp_path / "c.html"
    options = {"distance": "one-way", "both_ways": True, "prune": False, "weight": "<t>"}
    for rows in (table[:0], table[:1], table):
        write_curve(rows, "<t>", LocalFileSystem(), str(page), options)
    html = page.read_text(encoding="utf-8")
    x, y = np.array(re.findall(r'cx="(.*?)%" cy="(.*?)%"', html), float).T
    assert (x - x[0]) / np.ptp(x) == pytest.approx([0, 0.5, 1], abs=1e-3)
    assert (y[2] - y) / np.ptp(y) == pytest.approx([1, 0.25, 0], abs=1e-3)
    assert "<td>1</td><td>4,000</td>" in html
    assert "<t>" not in html
    assert "every one-way distance within" in words_of(html)
    assert "--distance one-way --both-ways --no-prune --weight &lt;t&gt;" in words_of(html)
    page.write_text("mine")
    with pytest.raises(InputError, match="not a report"):
        write_curve(table, "t", LocalFileSystem(), str(page))
