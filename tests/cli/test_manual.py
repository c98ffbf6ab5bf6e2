"""Every `fms` command line that the help, the README and the docs show is one that `fms` takes."""

import re
import shlex
from importlib.metadata import version

import pytest
import typer
from typer.core import TyperGroup

from supervisor.cli.help import walk
from supervisor.cli.main import app
from supervisor.monitoring.settings import MonitoringSettings
from tests.cli.commands import ENIM, ROOT, fms

COMMANDS = dict(walk(typer.main.get_command(app)))
PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "deploy/plc/README.md", *sorted((ROOT / "docs").glob("*.md"))]
REFERENCE = (ROOT / "docs" / "commands.md").read_text()
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
CALL = re.compile(r"(?:^|[$|&:] |sudo |-u fms |=\S+ |bin/)(fms (?!fms ).*)")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def calls(text):
    for line in text.replace("\\\n", " ").splitlines():
        if found := CALL.search(line.strip()):
            yield shlex.split(re.split(r" (?:[|&#<>]|2>)", found[1])[0])


def shell_calls(page):
    blocks = (code for kind, code in FENCE.findall(page.read_text()) if kind in ("", "sh", "bash", "console"))
    return list(calls("\n".join(blocks)))


def named_by(words):
    depth = max(n for n in (1, 2, 3) if " ".join(words[:n]) in COMMANDS and n <= len(words))
    return " ".join(words[:depth]), words[depth:]


def flags_of(name):
    flags = (flag for option in COMMANDS[name].params for flag in (*option.opts, *option.secondary_opts))
    return {flag for flag in flags if flag.startswith("--")}


def require_known(words):
    name, rest = named_by(words)
    if isinstance(COMMANDS[name], TyperGroup):
        assert not rest or not re.fullmatch("[a-z]+", rest[0]), words
    assert set(re.findall(r"(?<!\S)--[a-z-]+", " ".join(rest))) <= flags_of(name) | {"--help"}, words


def require_usable(words):
    """Parses the line, with its values, and runs nothing."""
    require_known(words)
    name, rest = named_by(words)
    if not isinstance(COMMANDS[name], TyperGroup) and "--help" not in rest:
        COMMANDS[name].make_context(name, rest)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_commands_help_has_an_example_that_parses(name, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    text = fms(*name.split()[1:], "--help").stdout
    examples = list(calls(text.partition("Example")[2]))
    assert any(" ".join(words).startswith(name) for words in examples)
    for words in examples:
        require_usable(words)
    assert "<bool>" not in text


@each_page
def test_the_commands_on_a_page_parse(page):
    for words in shell_calls(page):
        require_usable(words)
    for mention in re.findall(r"`(fms [^`]+)`", FENCE.sub("", page.read_text())):
        require_known(mention.split())


def test_that_check_would_see_a_wrong_command_flag_or_value():
    for line in (
        "sudo fms plot a.toml",
        "$ fms plan a.toml --limit 5 | less",
        "X=1 fms plan a --solver=best",
    ):
        with pytest.raises((AssertionError, typer.BadParameter)):
            require_usable(next(calls(line)))


def test_the_pages_commands_that_read_a_shipped_example_run(tmp_path, monkeypatch):
    (tmp_path / "plant_config").symlink_to(ENIM.parent)
    monkeypatch.chdir(tmp_path)
    runnable = {
        tuple(words[1:])
        for page in PAGES
        for words in shell_calls(page)
        if words[1] in ("plan", "net", "check")
        and any(word.startswith("plant_config/") for word in words)
        and not {"--connect", "--orders", "--maintenance"} & set(words)
    }
    assert runnable
    for words in sorted(runnable):
        result = fms(*words, *([] if words[0] == "check" else ["--time-limit=0.2"]))
        assert result.returncode == 0, (words, result.stderr)


@each_page
def test_the_links_on_a_page_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", FENCE.sub("", page.read_text())):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings], target


@pytest.mark.parametrize("name", COMMANDS)
def test_the_reference_has_each_command_and_flag(name):
    assert name in REFERENCE
    assert not [flag for flag in flags_of(name) if not re.search(rf"{flag}(?![\w-])", REFERENCE)]


def test_the_readme_leads_to_each_page():
    readme = (ROOT / "README.md").read_text()
    assert not [page.name for page in (ROOT / "docs").glob("*.md") if f"(docs/{page.name})" not in readme]


def test_the_reference_has_each_setting():
    assert not [name for name in MonitoringSettings.model_fields if f"`FMS_{name.upper()}`" not in REFERENCE]


def test_version():
    assert fms("--version").stdout == f"fms-supervisor {version('fms-supervisor')}\n"


def test_a_misspelt_setting_gets_one_warning(tmp_path, monkeypatch):
    monkeypatch.setenv("FMS_STATE_DIRR", "x")
    assert fms("init", tmp_path).stderr.count("did you mean FMS_STATE_DIR?") == 1
