"""What the manual points to exists, and its commands and settings are ones that the program takes."""

import re
import shlex
from pathlib import Path

import pytest
import typer

from newsfactor.cli.main import app
from newsfactor.settings import load_configuration

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CODE_BLOCK = re.compile(r"```(\w*)\n(.*?)```", re.DOTALL)


def blocks(language):
    return [code for page in PAGES for kind, code in CODE_BLOCK.findall(page.read_text()) if kind == language]


def prose(page):
    return CODE_BLOCK.sub("", page.read_text())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert not broken


def test_every_function_that_a_link_names_is_in_its_file():
    """A test may go by the start of its name."""
    links = [
        (page, *link) for page in PAGES for link in re.findall(r"\[`([\w.]+)`\]\((\S+\.py)\)", prose(page))
    ]
    named = [(page.parent / file, name) for page, name, file in links if not name.endswith(".py")]
    assert named
    for file, name in named:
        for part in name.split("."):
            assert re.search(rf"(def|class) {part}", file.read_text()), name


def test_every_command_exists_with_its_options():
    lines = re.findall(r"^newsfactor ([^|>\n]*)", "".join(blocks("sh")).replace("\\\n", ""), re.MULTILINE)
    assert lines
    program = typer.main.get_command(app)
    for line in lines:
        command, words = program, shlex.split(line, comments=True)
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        known = {option for parameter in command.params for option in parameter.opts}
        assert {word for word in words if word.startswith("--")} <= known, line


@pytest.mark.parametrize("text", blocks("toml"), ids=lambda text: text.split()[0])
def test_every_configuration_loads(text, tmp_path, monkeypatch):
    (tmp_path / "newsfactor.toml").write_text(text)
    monkeypatch.setenv("NEWSFACTOR_CONFIG", str(tmp_path / "newsfactor.toml"))
    assert load_configuration().model_dump(exclude_defaults=True)
