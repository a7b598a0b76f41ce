import pytest

from support.workspaces import load, query
from tailbook import api
from tailbook.tasks.settings import Settings, read_settings

RATES = "date,currency,tenor,rate\n2024-01-02,USD,1Y,0.05\n2024-01-02,USD,2Y,0.045\n"


@pytest.fixture
def folder(tmp_path):
    return api.init(tmp_path / "it's a workspace")


def test_loading_twice_changes_nothing_and_a_correction_keeps_what_was_known(folder):
    assert [(one.kind, one.new) for one in load(folder, "a", RATES)] == [("swap_rates", 2)]
    assert load(folder, "renamed", RATES)[0].already_loaded
    (correction,) = load(folder, "b", RATES.replace("0.045", "0.046"))
    assert (correction.new, correction.corrected) == (0, 1)
    assert load(folder, "a", RATES)[0].already_loaded
    stored = query(
        folder, "SELECT load_id, rate FROM inputs.swap_rates WHERE tenor = '2Y' ORDER BY 1"
    )
    assert stored.rows() == [(1, 0.045), (2, 0.046)]
    assert query(folder, "SELECT DISTINCT length(sha256) FROM loads").item() == 64
    assert load(folder, "a", RATES, force=True)[0].corrected == 1


def test_naming_the_standard_index_corrects_the_same_quote(folder):
    load(folder, "a", RATES)
    (named,) = load(folder, "b", "date,currency,tenor,rate,index\n2024-01-02,USD,12M,5.1%,sofr\n")
    assert (named.new, named.corrected) == (0, 1)


def test_one_malformed_file_stores_none_of_them(folder):
    (folder / "good.csv").write_text(RATES)
    (folder / "bad.csv").write_text(RATES + "2024-01-02,USD,3Y,oops\n")
    with pytest.raises(
        api.InputError, match=r"bad\.csv, line 4, column rate: 'oops' is not a number"
    ):
        api.ingest([folder / "good.csv", folder / "bad.csv"], workspace=folder)
    assert load(folder, "good", RATES)[0].new == 2


def test_the_settings_that_init_writes_are_the_defaults_and_the_recommended_method(folder):
    assert read_settings(folder / "tailbook.toml") == Settings(
        swaption_exercise="automatic", scenarios={"methods": ["black_smile+ewma"]}
    )


def test_each_sample_header_is_recognised(folder):
    samples = sorted((folder / "samples").iterdir())
    assert [one.kind for one in api.ingest(samples, workspace=folder)] == [s.stem for s in samples]
