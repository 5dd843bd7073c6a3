import io

import pytest

from avoinv.cli.terminal import say


def test_a_name_that_the_encoding_lacks_is_escaped():
    stream = io.TextIOWrapper(raw := io.BytesIO(), "cp1252", newline="\n")
    say(["wrote é/測線.sgy", "caf\udce9"], stream)
    assert raw.getvalue().decode("cp1252") == "wrote é/\\u6e2c\\u7dda.sgy\ncaf\\udce9\n"


@pytest.mark.parametrize("before", [["info"], ["info", "a"], []])
def test_control_characters_in_a_name_never_reach_the_terminal(run, before):
    done = run(*before, "a\x1b]0;title\x07\rb.sgy")
    assert done.status == 2
    assert "title" in done.err
    assert not set("\x1b\x07\r") & set(done.out + done.err)
