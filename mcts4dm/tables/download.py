"""Downloading one file, with further attempts after a failure that may be temporary."""

import logging
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, cast

from mcts4dm.base.log import log
from mcts4dm.base.scratch import remove_abandoned_scratch, scratch_folder

_PAUSES = (1, 2, 4)  # seconds before the second, third and fourth attempts
_LONGEST_PAUSE = 60  # seconds, whatever a server asks for
# The HTTP statuses for a timeout, too many requests, or a fault of the server.
_TEMPORARY_STATUSES = {408, 425, 429, 500, 502, 503, 504}


class DownloadError(Exception):
    """No address gave the file. The message names the cause at each."""


class _Failure(NamedTuple):
    """Why one attempt to download failed.

    Attributes:
        cause: The reason, in words for the user.
        is_temporary: Whether another attempt might succeed.
        retry_after: The seconds that the server asked us to wait.
    """

    cause: str
    is_temporary: bool = False
    retry_after: int = 0


def download(urls: Sequence[str], sha256: str, path: Path) -> None:
    """Save the file that has this checksum at `path`, from the first of `urls` that gives it.

    Every address is tried before any is tried again. Raises DownloadError if none gives it.
    """
    failures: dict[str, _Failure] = {}
    for pause in (*_PAUSES, None):
        for url in urls:
            if url not in failures or failures[url].is_temporary:
                failure = _attempt(url, sha256, path)
                if failure is None:
                    return
                failures[url] = failure
        temporary = [failed for failed in failures.values() if failed.is_temporary]
        if pause is None or not temporary:
            break
        seconds = min(max(pause, *(failed.retry_after for failed in temporary)), _LONGEST_PAUSE)
        log.info("The download failed (%s). Trying again in %s s.", temporary[0].cause, seconds)
        time.sleep(seconds)
    raise DownloadError("; ".join(failed.cause for failed in failures.values()))


def _attempt(url: str, sha256: str, path: Path) -> _Failure | None:
    """Try once to download `url` to `path` and verify it. Return the failure, if any."""
    from http.client import responses

    import pooch
    import requests

    logger = pooch.get_logger()
    users_level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        remove_abandoned_scratch(path.parent)
        with scratch_folder(path.parent) as scratch:
            Path(pooch.retrieve(url, f"sha256:{sha256}", path.name, scratch)).replace(path)
    except requests.HTTPError as error:
        response = cast(requests.Response, error.response)
        status, wait = response.status_code, response.headers.get("Retry-After", "")
        cause = f"HTTP {status} {responses.get(status, '')}".strip()
        return _Failure(cause, status in _TEMPORARY_STATUSES, int(wait) if wait.isdecimal() else 0)
    except requests.exceptions.SSLError:
        return _Failure("no secure connection could be made")
    except requests.Timeout:
        return _Failure("the server did not answer in time", is_temporary=True)
    except (requests.ConnectionError, requests.exceptions.ChunkedEncodingError):
        return _Failure("there is no connection, or it broke off", is_temporary=True)
    except (OSError, ValueError) as error:
        return _Failure("its checksum is wrong" if "SHA256" in str(error) else str(error))
    finally:
        logger.setLevel(users_level)
    return None
