import io

from fairim_torch.data import describe, load_dataset, make_groups
from fairim_torch.report.blocks import Note, Table
from fairim_torch.report.inspection import role_tables


def shown(text):
    network = load_dataset("file", edges=io.BytesIO(text.encode()))
    return role_tables(describe(network, make_groups(network, None)))


def test_roles_stand_above_the_names_and_the_first_rows():
    *_, table, title = shown(
        "Spring term\nfrom,to,calls\n" + "".join(f"a,p{n},2\n" for n in range(9))
    )
    assert table.header == ("id", "tie", "weight")
    assert table.rows == [("from", "to", "calls"), *(("a", f"p{n}", "2") for n in range(5))]
    assert title == Note("Line 1 is a title: Spring term", "detail")


def test_a_wide_matrix_shows_a_few_columns_and_counts_the_rest():
    blocks = shown("".join(f"{'0,' * n}1{',0' * (49 - n)}\n" for n in range(50)))
    assert [block.header for block in blocks if isinstance(block, Table)] == [("tie",) * 6]
    assert blocks[-1].text == "Not shown: 44 more columns."
