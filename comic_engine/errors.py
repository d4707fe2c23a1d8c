"""The exceptions that the engine raises on purpose."""


class ComicError(Exception):
    """The root of them all. The message is one line, written for the user."""


class InputError(ComicError):
    """An input or an option was refused. The message names the cause and the remedy."""


class Outdated(InputError):
    """The run has changed since the caller read it."""


class Cancelled(ComicError):
    """The caller's cancel check returned true."""


class MissingPackages(ComicError):
    """The interpreter lacks something that the job needs."""


class Interrupted(ComicError):
    """The job stopped for a passing reason, and its finished windows were kept."""


def unexpected(error: BaseException) -> str:
    """One line for an exception that the engine did not raise on purpose."""
    if isinstance(error, MemoryError):
        return "The computer ran out of memory. Use fewer threads, or close other programs."
    detail = " ".join(str(error).split())[:300]
    return f"COMIC failed unexpectedly ({type(error).__name__}: {detail})."
