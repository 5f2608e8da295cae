from hypothesis import given
from hypothesis import strategies as st

from asktell.study.storage.journal import Journal, journals_in, read_journal
from asktell.study.trial import Result

RESULTS = [Result(1, {"f": 0.5}), Result(2, error="diverged")]


@given(cut=st.integers(0, 150), rubbish=st.binary(max_size=6))
def test_a_journal_cut_anywhere_gives_its_whole_results(tmp_path_factory, cut, rubbish):
    folder = tmp_path_factory.mktemp("unsent")
    journal = Journal(folder, "w")
    journal.begin("store", [1, 2])
    for result in RESULTS:
        journal.add(result)
    (path,) = journals_in(folder)
    assert read_journal(path).alive
    journal.close(keep=True)
    whole = path.read_bytes()
    path.write_bytes(whole[:cut] if cut < len(whole) else whole + rubbish)
    found = read_journal(path)
    assert not found.alive
    assert found.results == (
        RESULTS if cut >= len(whole) else RESULTS[: min(len(found.results), 1)]
    )
