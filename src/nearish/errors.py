"""The exception tree. A message is one line: the cause, then the remedy, and never a position."""


class NearishError(Exception):
    """Base of every error that nearish raises on purpose."""


class InputError(NearishError, ValueError):
    """An argument or an input file cannot be used."""


class OutsideAreaError(InputError):
    """The position is not in the area, so nothing was sent."""


class LimitError(InputError):
    """A stated limit of size was passed."""


class StorageError(NearishError):
    """A stored area, cache, plan or report memory cannot be read or written."""


class ProviderError(NearishError):
    """The provider gave no usable reply."""


class ServerError(NearishError):
    """The cache server is unreachable, refused a request, or sent something invalid."""


class SolverError(NearishError):
    """A solver could not produce a result."""


class MissingExtraError(NearishError, ImportError):
    """An optional dependency is not installed."""


class PrivacyWarning(UserWarning):
    """A result is less private than its caller is likely to expect."""
