"""What udcran raises, and warns of, when its input is at fault."""


class InputError(ValueError):
    """Bad input. The message names the cause and how to mend it."""


class RefusalError(InputError):
    """A sound problem that the chosen method cannot honour."""


class InputWarning(UserWarning):
    """Input that is valid, but probably not what was meant."""
