import os

import pytest

from data_contracts.arrival import arrived_sources, still_arriving
from data_contracts.errors import InputError, SettingsError
from data_contracts.settings import Settings, load_settings
from data_contracts.sources import find_sources


def make(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("x")


def names(paths, settings=None):
    return sorted(source.name for source in find_sources(paths, settings or Settings()))


def test_a_folder_gives_its_exports_and_no_litter(tmp_path):
    make(
        tmp_path,
        "a.csv",
        "deep/b.xlsx",
        "c.ods",
        "license-server.csv",
        "README.md",
        "README.txt",
        "srgm.toml",
    )
    make(tmp_path, "~$b.xlsx", ".a.csv.swp", "a.csv~", "d.csv.crdownload", "e.csv.part", ".git/f.csv")
    make(tmp_path, "results/.srgm/lock", "results/a/1/fits.parquet")
    assert names([tmp_path, tmp_path / "a.csv"]) == ["a", "b", "c", "license-server"]


def test_files_with_one_stem_get_different_names(tmp_path):
    make(tmp_path, "x/bugs.csv", "y/bugs.csv", "y/bugs.json", "y/other.csv")
    assert names([tmp_path]) == ["bugs.json", "other", "x/bugs.csv", "y/bugs.csv"]


def test_files_given_one_name_form_one_source(tmp_path):
    make(tmp_path, "page1.csv", "page2.csv", "other.csv")
    rule = {"match": "page*", "name": "product"}
    sources = find_sources([tmp_path], load_settings(None, {"dataset": [rule]}))
    assert {source.name: len(source.paths) for source in sources} == {"other": 1, "product": 2}
    conflicting = {"dataset": [rule, {"match": "page2*", "input": {"interval": "day"}}]}
    with pytest.raises(SettingsError, match="different settings"):
        find_sources([tmp_path], load_settings(None, conflicting))


def test_a_missing_file_and_an_empty_folder_are_refused_by_name(tmp_path):
    missing, empty = find_sources([tmp_path / "gone.csv", tmp_path], Settings())
    with pytest.raises(InputError, match=r"gone\.csv: No such file"):
        missing.read()
    with pytest.raises(InputError, match="no exports in this folder"):
        empty.read()


def test_a_file_name_in_a_legacy_code_page_becomes_valid_text(tmp_path):
    make(tmp_path, os.fsdecode(b"d\xe9fauts.csv"))
    assert names([tmp_path]) == ["d\\xe9fauts"]


def test_a_file_is_arriving_while_it_is_fresh_or_open_for_writing(tmp_path):
    make(tmp_path, "done.csv")
    done, busy = tmp_path / "done.csv", tmp_path / "busy.csv"
    os.utime(done, (0, 0))  # as a copy that keeps its date
    assert still_arriving([done], 60) == {done}
    settings = load_settings(None, {"serve": {"settle_seconds": 0.05}})
    with busy.open("w"), done.open():
        assert [source.name for source in arrived_sources([str(tmp_path)], settings)] == ["done"]
    assert len(arrived_sources([str(tmp_path)], settings)) == 2
