"""The examples in the README and the manual run, and print what they are shown to print.

A block marked `title="NAME"` is saved as that file, `python` is run, and so is each `$` line of
`console`. A block marked `py` or `sh` is only shown.
"""

import re
import shlex
import subprocess
import sys

import pytest

from support import ROOT, relume

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(\S+)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)


def squeezed(text):
    return " ".join(text.split())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
@pytest.mark.slow
def test_examples(page, tmp_path):
    for language, name, body in BLOCK.findall(page.read_text(encoding="utf-8")):
        if name:
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(body, encoding="utf-8")
        elif language == "python":
            subprocess.run([sys.executable, "-c", body], cwd=tmp_path, check=True)
        elif language == "console":
            for example in body.split("$ relume ")[1:]:
                command, *shown = example.splitlines()
                done = relume(*shlex.split(command), cwd=tmp_path)
                assert done.returncode == 0, done.stderr
                printed = squeezed(done.stderr + done.stdout)
                for line in shown:
                    assert line == "..." or squeezed(line) in printed
