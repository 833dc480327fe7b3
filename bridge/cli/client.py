"""Calls a running bridge."""

import json
import os
import urllib.error
import urllib.request
from http.client import HTTPException
from typing import Any


class ClientError(Exception):
    pass


def call(url: str, path: str, method: str = "GET", body: object = None) -> Any:
    base = (url if "://" in url else f"http://{url}").rstrip("/")
    token = os.environ.get("PIXELBRIDGE_TOKEN")
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))  # a show network has no proxy
    try:
        data = None if body is None else json.dumps(body).encode()
        with opener.open(
            urllib.request.Request(base + path, data, headers, method=method), timeout=5
        ) as reply:
            return json.load(reply)
    except urllib.error.HTTPError as error:
        try:
            raise ClientError(json.load(error)["error"]) from None
        except (ValueError, KeyError, TypeError):
            raise ClientError(f"{base} answered {error.code}. Is that a pixelbridge?") from None
    except (OSError, ValueError, HTTPException) as error:
        raise ClientError(f"no bridge answers at {base}: {getattr(error, 'reason', error)}") from None
