"""The command ``routes``: what it prints and what it writes."""

import pyarrow.parquet as pq
import pytest

import spanner_lib
from spanner_lib.cli import route_text


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    links = {"src": [*"abcac"], "dst": [*"bcac", "=d"], "ms": [1.0, 2.0, 4.0, 2.5, 1.0]}
    sites = {"id": [*"abc", "=d"], "name": ["Oslo", "Rome", None, None]}
    path = tmp_path_factory.mktemp("routes") / "out"
    spanner_lib.build(links, stretch=1, distance="one-way", vertices=sites).write(path)
    return path


@pytest.mark.parametrize(
    ("flags", "line"),
    [
        ("--from b --to a", "Rome (b) -> c -> Oslo (a): length 6, 2 hops"),
        ("--from b --to a --lengths", "From Rome (b) to Oslo (a): length 6"),
        ("--from b --to a --without c", "There is no route from Rome (b) to Oslo (a) without c"),
        (
            "--from a --to c --without a,c",
            "Oslo (a) -> Rome (b) -> c: length 3, 2 hops, without the link between Oslo (a) and c",
        ),
    ],
)
def test_one_trip_is_a_line(cli, out, flags, line):
    assert cli("routes", out, *flags.split())[:2] == (0, line + "\n")


def test_the_trips_to_a_site_are_a_table(cli, out):
    assert cli("routes", out, "--to", "a").out.splitlines() == [
        "src       dst         length  hops  next      via",
        "=d        Oslo (a)  no route",
        "Rome (b)  Oslo (a)         6     2  c         c",
        "c         Oslo (a)         4     1  Oslo (a)",
    ]


def test_a_long_table_is_cut_and_says_so(cli, out, monkeypatch):
    monkeypatch.setattr(route_text, "MOST_PRINTED", 5)
    *table, note = cli("routes", out).out.splitlines()
    assert len(table) == 6
    assert note.startswith("These are the first 5 of 12 trips.")


def test_files(cli, out, tmp_path):
    (trips := tmp_path / "trips.csv").write_text("src,dst\nb,=d\n=d,a\na,b\n")
    said = cli("routes", out, "--trips", trips, file := tmp_path / "routes.csv").out
    assert said == f"Wrote {file}: 3 trips, 1 of them with no route\n"
    assert file.read_text().splitlines() == [
        '"src","dst","length","hops","next","via"',
        '"b","\'=d",3,2,"c","[""c""]"',
        '"\'=d","a",,,,',
        '"a","b",1,1,"b","[]"',
    ]
    assert cli("routes", out, table := tmp_path / "routes.parquet").status == 0
    assert pq.read_table(table).to_pylist() == spanner_lib.load(out).routes().to_pylist()


def test_a_file_is_replaced_whole_and_only_if_asked(cli, out, tmp_path):
    (trips := tmp_path / "trips.csv").write_text("src,dst\na,b\na,nowhere\n")
    file = tmp_path / "routes.csv"
    assert cli("routes", out, file).status == cli("routes", out, file).status == 0
    before = file.read_bytes()
    assert "--overwrite" in cli("routes", out, file, "--lengths").err
    refused = cli("routes", out, file, "--trips", trips, "--overwrite")
    assert refused.status == 2
    assert "'nowhere'" in refused.err
    assert (file.read_bytes(), set(tmp_path.iterdir())) == (before, {trips, file})
    assert cli("routes", out, file, "--lengths", "--overwrite").status == 0
    assert file.read_text().startswith('"src","dst","length"\n')


def test_the_flags_are_keys_of_the_configuration(cli, out, tmp_path):
    (settings := tmp_path / "settings.toml").write_text('from = "b"\nto = "c"')
    assert cli("routes", out, "--config", settings, "--to", "a").out.startswith(
        "Rome (b) -> c -> O"
    )


def test_refusals(cli, out, tmp_path):
    assert "ends in .csv or .parquet" in cli("routes", out, tmp_path / "routes.txt").err
    assert "would be a part of" in cli("routes", out, out / "edges/routes.parquet").err
    assert "only once" in cli("routes", out, "--without", "a", "--without", "b").err
