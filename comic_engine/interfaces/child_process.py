"""The engine as a child process.

Standard input gives one JSON line, the task; a later line cancels it, and the end of input
means that the parent has died. Standard output carries one JSON event a line.
"""

from __future__ import annotations

import json
import os
import threading
import traceback
from dataclasses import asdict
from typing import Any

from .. import errors
from ..errors import ComicError, unexpected
from .startup import prepare_process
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
    commands = os.fdopen(os.dup(0), "rb", buffering=0)
    # On Windows, loading a library can hang while another thread waits on standard input.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    request = json.loads(commands.readline())
    cancelled = threading.Event()

    def listen() -> None:
        if not commands.readline():
            os._exit(1)  # The finished windows stay, for the next run to resume from.
        cancelled.set()

    def send(**event: Any) -> None:
        events.write(json.dumps(event) + "\n")
        events.flush()

    threading.Thread(target=listen, daemon=True).start()
    prepare_process()
    try:
        answer = run_task(
            request["task"],
            request["arguments"],
            lambda progress: send(progress=asdict(progress)),
            cancelled.is_set,
        )
        send(answer=answer)
    except ComicError as error:
        send(error=type(error).__name__, message=str(error))
    except Exception as error:
        traceback.print_exc()
        send(error="ComicError", message=unexpected(error))
