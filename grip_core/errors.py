"""The errors that a user can cause, and mend."""


class InputError(ValueError):
    """Input that can't be analysed. The message is one plain sentence that names the cause."""


class InfeasibleError(InputError):
    """No coefficients meet all three constraints of a program.

    Where a tuning value that the user set is the cause, `parameter` names it (a field of `Tuning`), and
    `workable_value` is a value at which the test was seen to run.
    """

    def __init__(self, message: str, parameter: str | None = None, workable_value: float | None = None) -> None:
        super().__init__(message)
        self.parameter = parameter
        self.workable_value = workable_value


class FitError(InputError):
    """A fit that gives no trustworthy p-value: it did not converge, or the classes separate perfectly."""
