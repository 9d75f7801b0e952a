import re

from hypothesis import example, given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from srgm_results import markdown
from srgm_results.names import RUN_ID, folder_name, new_run_id


@given(st.text())
@example("../../etc")
@example("..")
@example(".srgm")
@example("index.html")
@example("CON.txt")
@example("é" * 300)
def test_any_name_becomes_one_harmless_folder(name):
    folder = folder_name(name)
    assert re.fullmatch(r"\w[\w.-]*", folder)
    assert ".." not in folder
    assert len(folder.encode()) < 128
    assert folder != "index.html"
    assert folder.split(".")[0].upper() != "CON"


def test_plain_names_are_kept_and_others_stay_apart():
    assert [folder_name(name) for name in ("musa_sys1", "hive-2.0.0", "障害")] == [
        "musa_sys1",
        "hive-2.0.0",
        "障害",
    ]
    assert len({folder_name(name) for name in ("a/b", "a b", "a_b", "a:b")}) == 4


def test_run_ids_sort_by_time():
    ids = [new_run_id() for _ in range(50)]
    assert all(map(RUN_ID.fullmatch, ids))
    assert [each[:-5] for each in ids] == sorted(each[:-5] for each in ids)


@given(st.text("\\`*_[]()<>|~&#!-+=.:/ \n1ab", min_size=1).filter(str.strip))
@example("<script>alert(1)</script> [x](http://a.example) **b** | c")
@example("12. not a list")
def test_users_text_stays_text_in_markdown(text):
    parser = MarkdownIt().enable(["table", "strikethrough"])
    _, inline, _ = parser.parse(markdown.text(text))
    assert [(token.type, token.content) for token in inline.children] == [("text", " ".join(text.split()))]
    cells = [token for token in parser.parse(markdown.table(["a", "b"], [[text, "x"]])) if token.children]
    assert [cell.children[0].content for cell in cells] == ["a", "b", " ".join(text.split()), "x"]
