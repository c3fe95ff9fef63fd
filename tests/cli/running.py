"""Run the command line in this process."""

import json
from dataclasses import dataclass

from typer.testing import CliRunner

from udcran.cli.app import app


@dataclass(frozen=True)
class Outcome:
    exit_code: int
    stdout: str
    stderr: str

    @property
    def json(self):
        """Stdout as one strict JSON object."""
        assert self.stdout, self.stderr
        return json.loads(self.stdout, parse_constant=_refuse)

    @property
    def text(self):
        """Stdout on one line, so that a test does not depend on where it wraps."""
        return " ".join(self.stdout.split())


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


def run(*arguments):
    """An exception that would be a traceback for the user is raised here."""
    words = [str(argument) for argument in arguments]
    result = CliRunner().invoke(app, words, prog_name="udcran", catch_exceptions=False)
    return Outcome(result.exit_code, result.stdout, result.stderr)


def refusal(*arguments):
    """The message for a command that is bad input."""
    outcome = run(*arguments)
    assert outcome.exit_code == 2
    return outcome.stderr
