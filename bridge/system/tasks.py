"""Recovers an asyncio cancellation that a library has swallowed."""

import asyncio


def end_if_cancelled() -> None:
    """Raise CancelledError if this task has been cancelled, though that was not raised at the time.

    Libraries use `asyncio.wait_for`, which on Python 3.11 swallows a cancel that comes just as its work ends.
    """
    task = asyncio.current_task()
    if task and task.cancelling():
        raise asyncio.CancelledError
