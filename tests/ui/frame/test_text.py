import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from grip_core.cli.console import progress_bar, say
from grip_core.ui.controls.hypothesis import split_names
from grip_core.ui.frame.text import literal

MARKDOWN = MarkdownIt("commonmark").enable(["strikethrough", "table"])


@given(st.text("ab1 \n*_`~[]()<>!#&;:$-+.=|\\@/", min_size=1, max_size=14).filter(str.strip))
@example("A*01*02")
@example("<b>x</b>")
@example("=1+1")
@example("1. first")
@example("---")
@example("![a](http://example.org/a.png)")
@example("&amp;")
def test_a_markdown_parser_reads_literal_text_back_unchanged(text):
    opening, inline, _ = MARKDOWN.parse(literal(text))
    assert opening.type == "paragraph_open"
    assert {token.type for token in inline.children} <= {"text", "code_inline"}
    assert "".join(token.content for token in inline.children) == " ".join(text.split())


@pytest.mark.parametrize(
    ("pasted", "names"),
    [
        ("A,B, C", ("A", "B", "C")),
        ("A B\r\nC\t\tD;\n", ("A", "B", "C", "D")),
        ("\"A\", 'B'", ("A", "B")),
        ("HLA class I, A\n1,2-diol", ("HLA class I", "A", "1,2-diol")),
        ('"HLA class I"', ("HLA class I",)),
        ("5'UTR 3'", ("5'UTR", "3'")),
        (" \n", ()),
    ],
)
def test_pasted_names_are_split_but_known_names_stay_whole(pasted, names):
    assert split_names(pasted, {"HLA class I", "1,2-diol", "3'"}) == names


def test_the_terminal_gets_no_markup_and_no_control_codes(capsys):
    say("[red]A*01[/red] \x1b[2J")
    assert capsys.readouterr().out == "[red]A*01[/red] \\x1b[2J\n"


def test_progress_leaves_nothing_in_a_log(capsys):
    with progress_bar("Scanning") as progress:
        for done in range(1001):
            progress(done, 1000)
    printed = capsys.readouterr()
    assert (printed.out, printed.err) == ("", "")
