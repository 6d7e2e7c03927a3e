"""How a matrix in delimited text is told from an edge list, and how its labels are found."""

import pytest

from tests.io.reading import edges_of, read


@pytest.mark.parametrize(
    "ids", [("u", "v", "w"), ("start", "mid", "end"), (-5, 3, 8), ("1.5", "2.5", "3.5")]
)
def test_labels_may_look_like_column_names_or_weights(ids, save):
    a, b, c = ids
    graph = read(save(f",{a},{b},{c}\n{a},0,1,\n{b},,0,2\n{c},3,,0\n"))
    assert edges_of(graph) == {(a, b): 1, (b, c): 2, (c, a): 3}


def test_a_label_may_span_lines(save):
    graph = read(save(',"Bad\nEms",Ulm\n"Bad\nEms",0,1\nUlm,2,0\n'))
    assert edges_of(graph) == {("Bad\nEms", "Ulm"): 1, ("Ulm", "Bad\nEms"): 2}


@pytest.mark.parametrize(
    "header",
    [
        ",KÖLN,ULM",
        ",Ko\u0308ln,Ulm",
        "From,To,\n,Köln,Ulm",
        "Roads\n,Destination,\nOrigin,Köln,Ulm",
    ],
)
def test_forms_of_the_header(header, save):
    graph = read(save(f"{header}\nUlm,2,0\nKöln,0,1\n"))
    assert edges_of(graph) == {("Köln", "Ulm"): 1, ("Ulm", "Köln"): 2}


def test_labels_that_differ_only_in_case_stay_apart(save):
    assert edges_of(read(save(",a,A\nA,2,0\na,0,1\n"))) == {("a", "A"): 1, ("A", "a"): 2}
