from turnsketch import sources


def test_a_later_stage_does_not_write_into_the_notes_of_an_earlier_one(read):
    source = read("1 2\n2 1\n3 x\n" + "4 5\n" * 200, skip_bad_rows=True)
    cleaned = sources.cleaned(source)
    notes = cleaned.notes
    assert sum(map(len, cleaned)) == 2
    assert [note.split()[0] for note in source.notes] == ["reading", "skipped"]
    assert [note.split()[0] for note in notes] == ["reading", "cleaning", "skipped", "set"]
