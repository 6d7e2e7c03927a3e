"""A large file's fingerprint is taken by blocks, and the earlier kind is still recognised."""

import json
from hashlib import sha256

import pytest

from spanner_lib.io.pieces import digests
from spanner_lib.io.pieces.files import files_of
from spanner_lib.io.pieces.on_threads import Threads
from spanner_lib.io.source import Source
from spanner_lib.options import ReadOptions

BLOCK = 100
RING = "src,dst,weight\n" + "".join(f"{v},{(v + 1) % 60},{v % 7 + 1}\n" for v in range(60))


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(digests, "BLOCK_BYTES", BLOCK)
    monkeypatch.setattr(digests, "_READ_BYTES", 32)


@pytest.mark.parametrize("threads", [1, 3])
def test_each_file_has_the_digest_of_its_blocks(threads, save, tmp_path):
    contents = [RING.encode()[:size] for size in (0, 1, BLOCK, BLOCK + 1, 3 * BLOCK, 450, 99)]
    for number, content in enumerate(contents):
        save(content, str(number))

    def expected(content):
        blocks = [sha256(content[at : at + BLOCK]).digest() for at in range(0, len(content), BLOCK)]
        return sha256(b"".join(blocks) if len(blocks) > 1 else content).hexdigest()

    files, spread = files_of(Source(tmp_path, "", ReadOptions())), Threads(threads, None)
    assert digests.file_digests(files, spread) == [*map(expected, contents)]
    whole = digests.file_digests(files, spread, whole=True)
    assert whole == [sha256(content).hexdigest() for content in contents]


def manifest_of(output):
    return json.loads((output / "manifest.json").read_text())


def test_a_fingerprint_follows_the_content_and_not_the_workers(cli, save, tmp_path):
    def fingerprint(content, workers):
        out = tmp_path / "out"
        assert cli("build", save(content), out, "--workers", workers, "--overwrite").status == 0
        return manifest_of(out)["input"]["fingerprint"]

    assert fingerprint(RING, 1) == fingerprint(RING, 3) != fingerprint(RING[:-2] + "9\n", 3)


@pytest.mark.parametrize("flags", [(), ("--algorithm", "streamed")], ids=["held", "streamed"])
def test_an_output_with_the_earlier_fingerprint_is_up_to_date(flags, cli, save, tmp_path):
    path, out = save(RING), tmp_path / "out"
    command = "build", path, out, *flags
    assert cli(*command).status == 0
    manifest = manifest_of(out)
    earlier = sha256(f"./{sha256(RING.encode()).hexdigest()}\n".encode()).hexdigest()
    assert manifest["input"]["fingerprint"] != earlier
    manifest["input"]["fingerprint"], manifest["versions"]["roundtrip-spanner"] = earlier, "0.3.0"
    (out / "manifest.json").write_text(json.dumps(manifest))

    again = cli(*command)
    assert (again.status, "up to date" in again.out + again.err) == (0, True)

    save(RING[:-2] + "9\n")
    refused = cli(*command)
    assert (refused.status, "--overwrite" in refused.err) == (2, True)
    assert manifest_of(out) == manifest
