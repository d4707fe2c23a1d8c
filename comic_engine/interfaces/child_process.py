"""The engine as a child process, which runs tasks one after another.

Standard input gives one JSON line for each task. The line "cancel" stops the latest, and the end
of input means that the parent has died. Standard output carries one JSON event a line.
"""

from __future__ import annotations

import gc
import json
import os
import queue
import threading
import traceback
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from .. import errors
from ..basics.credentials import redact
from ..errors import ComicError, unexpected
from .startup import prepare_process, release_memory
from .tasks import run_task

#: For `python -c`, followed by the folder that holds the engine. The working directory is dropped
#: from the path: a stray numpy.py there must not be imported.
BOOTSTRAP = (
    "import sys; sys.path[:] = [sys.argv[1], *filter(None, sys.path)]; "
    "from comic_engine.interfaces.child_process import main; main()"
)


def error_from(event: dict[str, Any]) -> ComicError:
    """The exception that an error event stands for."""
    error: ComicError = getattr(errors, event["error"])(event["message"])
    return error


def main() -> None:
    # Libraries print to descriptor 1, so the events get a private copy of it.
    events = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)
    commands = os.fdopen(os.dup(0), "rb")
    # On Windows, loading a library can hang while another thread waits on standard input.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    jobs: queue.Queue[tuple[bytes, threading.Event]] = queue.Queue()

    def listen() -> None:
        cancelled = threading.Event()
        for line in commands:
            if line.strip() == b"cancel":
                cancelled.set()
            else:
                cancelled = threading.Event()
                jobs.put((line, cancelled))
        os._exit(1)  # The finished windows stay, for the next run to resume from.

    def send(**event: Any) -> None:
        events.write(json.dumps(event) + "\n")
        events.flush()

    threading.Thread(target=listen, daemon=True).start()
    prepare_process()
    send(started=True)
    try:
        while True:
            line, cancelled = jobs.get()
            outcome = _serve(json.loads(line), send, cancelled.is_set)
            # A dataset in a reference cycle keeps its file open, which on Windows locks it.
            gc.collect()
            send(**outcome)
            release_memory()
    except BaseException:
        traceback.print_exc()
        os._exit(1)  # An orderly exit would wait for the listener's hold on standard input.


def _serve(
    request: dict[str, Any], send: Callable[..., None], cancelled: Callable[[], bool]
) -> dict[str, Any]:
    try:
        answer = run_task(
            request["task"],
            request["arguments"],
            lambda progress: send(progress=asdict(progress)),
            cancelled,
        )
    except ComicError as error:
        return {"error": type(error).__name__, "message": str(error)}
    except Exception as error:
        traceback.print_exc()
        return {"error": "ComicError", "message": redact(unexpected(error))}
    return {"answer": answer}
