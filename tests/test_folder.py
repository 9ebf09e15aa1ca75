"""What `generate` writes says what it is, and takes nobody else's place."""

import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import sogrand

SMALL = "generate --code ebch-8-4 --profile compact"


def contents(folder):
    return {path.name: path.read_text() for path in Path(folder).iterdir()}


@pytest.mark.signoff_only
def test_each_file_names_its_code_and_the_command_that_makes_it_again(cli, monkeypatch):
    cli(f"{SMALL} --puncture 3 --skip-bits 2 --llr-bits 5 --out a")
    first = contents("a")
    for name, text in first.items():
        start = "\n".join(text.splitlines()[:9])
        for fact in (name, "product of ebch-8-4", "llr-bits 5", "lanes 2", "version 0."):
            assert fact in start, name
    unsent = sogrand.info("ebch-8-4", puncture=3, skip_bits=2)["unsent"]
    assert np.flatnonzero(np.loadtxt("a/sogrand_sent.txt") == 0).tolist() == unsent
    Path("b").mkdir()
    monkeypatch.chdir("b")
    cli("", *shlex.split(first["sogrand.h"].split("Command: sogrand")[1].splitlines()[0]))
    assert contents(".") == first


@pytest.mark.signoff_only
def test_our_old_files_go_and_the_others_stay(cli):
    cli(f"{SMALL} --puncture 3 --name old --out core")
    shutil.copy("core/old_decoder.v", "core/my_copy.v")
    for name in ("README.md", "notes.txt", "old_top.v"):
        Path("core", name).write_text("mine")
    theirs = {x: contents("core")[x] for x in ("README.md", "notes.txt", "old_top.v", "my_copy.v")}
    written = {Path(line).name for line in cli(f"{SMALL} --structure block --out core").split()}
    assert "sogrand_README.md" in written and set(contents("core")) == written | set(theirs)
    assert theirs.items() <= contents("core").items()
    Path("core/sogrand.xdc").write_text("mine")
    assert "sogrand.xdc was not written by" in cli.fails(f"{SMALL} --out core")


def test_a_folder_from_before_the_banners_is_known_too(cli):
    Path("core").mkdir()
    shutil.copy(Path(__file__).parent / "release/0821e88/programmable.h", "core/sogrand.h")
    old = {"sogrand.core": "files: [sogrand_decoder.v, sogrand_encoder.v]", "sogrand.sdc": "clock"}
    old |= {"sogrand_decoder.v": "module", "sogrand_encoder.v": "module"}
    old |= {"README.md": "# sogrand_decoder\n\nA SOGRAND decoder for"}
    for name, text in old.items():
        Path("core", name).write_text(text)
    written = {Path(line).name for line in cli(f"{SMALL} --structure block --out core").split()}
    assert set(contents("core")) == written and "README.md" in written
