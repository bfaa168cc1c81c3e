"""The ways in which a transfer fails."""

from seizure_exp.errors import UserError

NO_CHECKSUM = (
    "the server gives no usable checksum for it. Use another server with --url, "
    "or fetch this file yourself"
)


class TransferError(UserError):
    """Something cannot be fetched. The message is the cause alone."""


class NotFoundError(TransferError):
    """The server has nothing at this address."""


class PassingError(TransferError):
    """A fault after which another attempt may succeed, at the earliest in `wait_seconds`."""

    def __init__(self, cause: str, wait_seconds: float = 0) -> None:
        super().__init__(cause)
        self.wait_seconds = wait_seconds
