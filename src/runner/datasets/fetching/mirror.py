"""One server: its kept-alive connections, and when it may be asked again."""

import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.client import responses
from urllib.parse import quote

import requests
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

CONNECTIONS = 8
TRIES = 7
_TIMEOUTS_S = (10, 30)  # to connect, and between bytes
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.5, 30
_LONGEST_RETRY_AFTER_S = 600
_PASSING = (408, 425, 429, 500, 502, 503, 504)


class Refusal(Exception):
    """Why one request came to nothing, and how often it is worth making."""

    def __init__(self, reason: str, tries: int = 1, retry_after_s: float | None = None) -> None:
        super().__init__(reason)
        self.tries, self.retry_after_s = tries, retry_after_s


class Mirror:
    """Shared by all connections, so that when one is told to wait, they all do."""

    def __init__(self, url: str) -> None:
        self.url = url
        self.host = re.sub(r"^\w+://([^/]*@)?", "", url).partition("/")[0]  # with no password
        self.served = 0
        self.misses = 0
        """The files in a row that it could not give."""
        self._has_answered = False
        self._pauses, self._not_before = 0, 0.0
        self._closed_because = ""
        self._lock = threading.Lock()
        self._session = requests.Session()
        # A byte range, like a checksum, is of the file as it is stored.
        self._session.headers["Accept-Encoding"] = "identity"
        self._session.headers["User-Agent"] = "biosignal-runner"

    @property
    def wait_s(self) -> float:
        return max(self._not_before - time.monotonic(), 0)

    @contextmanager
    def request(
        self, method: str, name: str, headers: dict[str, str] | None = None
    ) -> Iterator[requests.Response]:
        """A good answer. Whatever goes wrong on the network, also later, becomes a `Refusal`."""
        if self._closed_because:
            raise Refusal(self._closed_because)
        url = f"{self.url}/{quote(name)}"
        try:
            with self._session.request(
                method, url, headers=headers, stream=True, timeout=_TIMEOUTS_S
            ) as response:
                self._has_answered = True
                if not response.ok or method == "HEAD":
                    _ = response.content  # a connection is used again only once it is read out
                if not response.ok:
                    raise self._refusal(response)
                yield response
        except requests.RequestException as error:
            # A machine that is offline should say so at once, and not after a minute of tries.
            raise Refusal(_cause(error), TRIES if self._has_answered else 2) from error

    def succeeded(self) -> None:
        with self._lock:
            self.served, self.misses, self._pauses = self.served + 1, 0, 0

    def pause(self, tries: int, retry_after_s: float | None) -> bool:
        """Twice as long each time, and no less than was asked. False if it was pausing already."""
        with self._lock:
            is_new = not self.wait_s
            self._pauses += is_new
            own = _FIRST_PAUSE_S * 2 ** min(max(self._pauses, tries) - 1, 16)
            seconds = max(min(own, _LONGEST_PAUSE_S), retry_after_s or 0)
            self._not_before = max(self._not_before, time.monotonic() + seconds)
        return is_new

    def close(self) -> None:
        self._session.close()

    def _refusal(self, response: requests.Response) -> Refusal:
        code = response.status_code
        status = f"HTTP {code} {responses.get(code, '')}".strip()
        if code not in _PASSING:
            return Refusal(status)
        seconds = None
        with suppress(InvalidHeader):
            seconds = Retry().parse_retry_after(response.headers.get("Retry-After", ""))
        if seconds is not None and seconds > _LONGEST_RETRY_AFTER_S:
            self._closed_because = f"{status}; it asks to wait {seconds / 60:.0f} minutes"
            return Refusal(self._closed_because)
        return Refusal(status, TRIES, seconds)


def _cause(error: requests.RequestException) -> str:
    if isinstance(error, ValueError):
        return "not an http:// or https:// address"
    if isinstance(error, requests.Timeout):
        return "no answer in time"
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the connection broke off"
    first: BaseException = error
    while type(first).__module__.startswith(("requests", "urllib3")) and first.__context__:
        first = first.__context__  # their own messages are long, and hold the whole address
    proxy = "the proxy failed: " * isinstance(error, requests.exceptions.ProxyError)
    return proxy + (getattr(first, "strerror", None) or str(first) or type(first).__name__)
