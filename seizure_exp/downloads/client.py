"""HTTP requests that tell a passing fault from a lasting one, and wait out the passing kind."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import requests
import urllib3

from seizure_exp.core.version import __version__
from seizure_exp.downloads.faults import NotFoundError, PassingError, TransferError

TIMEOUT_SECONDS = 30
WAITS_SECONDS = (0.5, 1, 2, 4, 8, 16, 32)
WAITS_BEFORE_CONTACT = 2  # a server that has never answered is probably not there
LONGEST_WAIT_SECONDS = 300  # whatever the server asks for
MAX_INDEX_BYTES = 2**24
_BUSY = (408, 425, 429, 500, 502, 503, 504)
_ABSENT = (403, 404, 410)  # S3 answers 403 for a file that it lacks
T = TypeVar("T")


class Client:
    """An HTTP client that a download's threads share. It calls `tell` before each retry."""

    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell = tell
        self._has_answered = False
        self._stopped = threading.Event()
        self._thread = threading.local()

    def stop(self) -> None:
        """End the waits and transfers of all threads."""
        self._stopped.set()

    def read(self, url: str) -> bytes:
        """Return the content of a small file, such as a list of checksums."""

        def attempt() -> bytes:
            content = bytearray()
            with self.request("GET", url) as response:
                for chunk in self.chunks(response):
                    content += chunk
                    if len(content) > MAX_INDEX_BYTES:
                        raise TransferError("it is too large for a list of files")
            return bytes(content)

        return self.retrying(url, attempt)

    def size_of(self, url: str) -> int | None:
        """Return the file's size in bytes, or None if the server does not say."""

        def ask(method: str) -> int | None:
            with self.request(method, url) as response:
                length = response.headers.get("Content-Length", "")
                if method == "HEAD":
                    response.raw.drain_conn()  # so that the connection is used again
                is_packed = response.headers.get("Content-Encoding", "identity") != "identity"
                # Some servers answer HEAD with the length of that answer, which is 0.
                return (int(length) or None) if length.isdecimal() and not is_packed else None

        try:
            return self.retrying(url, lambda: ask("HEAD"))
        except PassingError:
            raise
        except TransferError:  # some servers refuse HEAD; the body of the GET stays unread
            return self.retrying(url, lambda: ask("GET"))

    def retrying(
        self, what: str, attempt: Callable[[], T], bytes_kept: Callable[[], int] = lambda: 0
    ) -> T:
        """Return the result of `attempt`, with ever longer waits between failures.

        A failure that leaves more `bytes_kept` than any before starts the count again, so a long
        transfer survives any number of cuts.
        """
        failures, most_kept = 0, bytes_kept()
        while True:
            try:
                return attempt()
            except PassingError as fault:
                if bytes_kept() > most_kept:
                    failures, most_kept = 0, bytes_kept()
                if failures >= (len(WAITS_SECONDS) if self._has_answered else WAITS_BEFORE_CONTACT):
                    raise
                wait = min(max(WAITS_SECONDS[failures], fault.wait_seconds), LONGEST_WAIT_SECONDS)
                failures += 1
                self._tell(f"{what}: {fault}. Trying again in {wait:.3g} s.")
                self._stopped.wait(wait)

    @contextmanager
    def request(self, method: str, url: str, offset: int = 0) -> Iterator[requests.Response]:
        """Ask once, from byte `offset`. Yield an answer of 200, 206 or, past the end, 416."""
        self._require_running()
        headers = {"Range": f"bytes={offset}-"} if offset else {}
        try:
            with self._session().request(
                method, url, headers=headers, stream=True, timeout=TIMEOUT_SECONDS
            ) as response:
                self._has_answered = True
                if response.status_code not in ((200, 206, 416) if offset else (200,)):
                    raise _fault_of(response)
                yield response
        except (requests.Timeout, urllib3.exceptions.ReadTimeoutError):
            raise PassingError(f"the server was silent for {TIMEOUT_SECONDS} s") from None
        except requests.ConnectionError as error:
            raise PassingError(f"the server cannot be reached ({_first_cause(error)})") from None
        except urllib3.exceptions.HTTPError:
            raise PassingError("the connection was cut") from None
        except requests.RequestException as error:
            raise TransferError(str(error).rstrip(".")) from None

    def chunks(self, response: requests.Response) -> Iterator[bytes]:
        """Yield the body as it arrives. Waiting for full blocks would lose the last to a cut."""
        while chunk := response.raw.read1(2**20, decode_content=True):
            self._require_running()
            yield chunk

    def _require_running(self) -> None:
        if self._stopped.is_set():
            raise TransferError("the download was stopped")

    def _session(self) -> requests.Session:
        if not hasattr(self._thread, "session"):
            self._thread.session = requests.Session()
            # Ranges and sizes must count the file's own bytes.
            self._thread.session.headers.update(
                {"Accept-Encoding": "identity", "User-Agent": f"seizure-exp/{__version__}"}
            )
        return self._thread.session


def _fault_of(response: requests.Response) -> TransferError:
    cause = f"the server answers {response.status_code} {response.reason}".strip()
    if response.status_code not in _BUSY:
        return NotFoundError(cause) if response.status_code in _ABSENT else TransferError(cause)
    try:
        wait = urllib3.Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    except (urllib3.exceptions.InvalidHeader, ValueError):
        wait = 0
    return PassingError(cause, wait)


def _first_cause(error: BaseException) -> str:
    """Return the root cause, such as `Connection refused`, without the libraries' wrapping."""
    while earlier := error.__cause__ or error.__context__:
        error = earlier
    return getattr(error, "strerror", None) or str(error)
