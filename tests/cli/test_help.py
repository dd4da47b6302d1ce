import pytest
from typer.testing import CliRunner

from earmark.cli.main import app
from tests.public.commands import COMMANDS


@pytest.mark.parametrize("name", COMMANDS)
def test_a_switch_shows_no_type(name):
    shown = CliRunner().invoke(app, [*name.split()[1:], "--help"]).output
    assert "--help" in shown
    assert "<bool" not in shown.lower()
