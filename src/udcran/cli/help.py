"""Keep `--help` in the user's terms: no Python types, and no flags that a command refuses."""

from typing import Any

from typer.core import TyperCommand

CHANNEL_PANEL = "Channel files"


def without_types(parameters: list[Any]) -> list[Any]:
    """Newer Typers print `<bool>` after a switch, as if it took a value, and `<path>`."""
    for parameter in parameters:
        if parameter.param_type_name == "argument" or parameter.is_flag:
            parameter.display_type_rich = lambda ctx: None
    return parameters


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return without_types(super().get_params(ctx))


class ScenarioCommand(Command):
    """A command that takes no channel file."""

    def get_params(self, ctx: Any) -> list[Any]:
        parameters = super().get_params(ctx)
        for parameter in parameters:
            parameter.hidden = parameter.rich_help_panel == CHANNEL_PANEL
        return parameters
