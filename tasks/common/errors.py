"""The errors that users see. Their text names the cause, the place and the mend."""


class TailbookError(Exception):
    """The operation failed and published nothing."""

    exit_status = 1


class InputError(TailbookError):
    """Bad usage or bad input. Nothing was stored."""

    exit_status = 2


class LateFilesError(TailbookError):
    """The day's files are not all there yet. A scheduled run waits and tries again."""


def described(error: Exception) -> str:
    """An error that is not ours may say little without its type."""
    return str(error) if isinstance(error, TailbookError) else repr(error)
