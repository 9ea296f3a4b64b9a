"""The two ways in which koopfind refuses to give an answer."""


class InputError(ValueError):
    """The user's data or options cannot be used. The message names the cause."""


class NumericalError(ArithmeticError):
    """A computation on valid input broke down. The message says where."""
