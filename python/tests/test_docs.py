"""Every example in the README and the manual runs."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
@pytest.mark.filterwarnings("error::decim.DecimWarning")
def test_the_examples_run(command, page, capsys):
    Path("archive").mkdir()
    command("sim --length 6h -o archive/day")
    examples, names = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL), {}
    assert examples
    for example in examples:
        exec(compile(example, page, "exec"), names)  # noqa: S102
        printed = capsys.readouterr().out
        assert all(shown in printed for shown in re.findall(r"^# → (.*)", example, re.MULTILINE)), printed
