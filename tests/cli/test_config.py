import json

import pytest

from spanner_lib.cli.arguments import make_parsers
from spanner_lib.cli.config import with_config
from tests.processes import ROOT


def settings(path, *flags, command="build"):
    parser, parsers = make_parsers()
    given = parser.parse_args([command, "in", "out", "--config", str(path), *flags])
    return with_config(vars(given), parsers)


def test_the_file_is_really_read_and_flags_win(cli, example, tmp_path):
    config = tmp_path / "job.toml"
    config.write_text("k = 3\nprune = false\nall-pairs = true\n")
    for flags, stretch in (([], 5), (["--stretch", 4], 4)):
        out = tmp_path / f"out{stretch}"
        assert cli("build", example, out, "--config", config, *flags).status == 0
        options = json.loads((out / "manifest.json").read_text())["options"]
        assert (options["stretch"], options["prune"]) == (stretch, False)
        assert "all pairs" in cli("verify", example, out, "--config", config).out


def test_the_shipped_files_are_valid():
    laptop, cluster = (settings(ROOT / "conf" / name) for name in ("laptop.toml", "cluster.toml"))
    assert laptop["spark"]["spark.sql.shuffle.partitions"] == "8"
    assert (cluster["engine"], cluster["collect_limit"]) == ("spark", 10_000_000)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_file_from_any_editor(tmp_path, encoding, line_end):
    config = tmp_path / "job.toml"
    lines = ["weight = 'coût'", "[spark]", "driver.memory = '1g'", "ui.enabled = false"]
    config.write_bytes(line_end.join(lines).encode(encoding))
    given = settings(config)
    assert given["weight"] == "coût"
    assert given["spark"] == {"spark.driver.memory": "1g", "spark.ui.enabled": "false"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("strech = 2", "Did you mean 'stretch'"),
        ("k = 2.5", "whole number"),
        ("prune = 'no'", "true or false"),
        ("engine = 'gpu'", "one of auto"),
        ("k = 2\nstretch = 2", "not both"),
        ("spark = 1", "[spark]"),
        ("k == 2", "line 1"),
    ],
)
def test_a_bad_file_is_refused(cli, example, tmp_path, content, cause):
    config = tmp_path / "job.toml"
    config.write_text(content)
    status, _, logged = cli("build", example, tmp_path / "out", "--config", config)
    assert status == 2
    assert cause in logged


def test_a_budget_and_a_stretch_override_each_other(tmp_path):
    assert "k" not in settings(ROOT / "conf/laptop.toml", "--max-edges", "500")
    config = tmp_path / "job.toml"
    config.write_text("max-edges = 500\nstretches = [1.5, 2]\n")
    assert settings(config)["max_edges"] == 500
    assert "max_edges" not in settings(config, "--stretch", "2")


def test_a_budget_and_a_stretch_from_one_place_go_together(tmp_path):
    config = tmp_path / "job.toml"
    config.write_text("max-edges = 500\nstretch = 2\n")
    assert settings(config).items() >= {"max_edges": 500, "stretch": 2}.items()
    given = settings(config, "--max-edges", "9", "--stretch", "4")
    assert given.items() >= {"max_edges": 9, "stretch": 4}.items()


def test_each_command_judges_a_key_by_its_own_choices(cli, example, tmp_path):
    config, out = tmp_path / "job.toml", tmp_path / "out"
    config.write_text("survive = 'none'\n")
    assert cli("build", example, out).status == 0
    assert settings(config, command="verify")["survive"] == "none"
    assert cli("verify", example, out, "--config", config).status == 0
    assert cli("inspect", example, "--config", config).status == 0
    assert settings(config, "--survive", "link")["survive"] == "link"
    config.write_text("survive = 'all'\n")
    assert "one of link, vertex, none" in cli("verify", example, out, "--config", config).err
