"""The socket to the runtime: one JSON message on each line."""

import itertools
import json
import os
import signal
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any

from .errors import AgentError, describe
from .values import plain

MAX_MESSAGE_BYTES = 64 << 20

# Asks the runtime for something on behalf of one call: ask(method, **params).
Ask = Callable[..., Any]
Perform = Callable[[str, dict[str, Any], Ask], Any]


class Channel:
    def __init__(self, address: str) -> None:
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.connect(address)
        self._writing = threading.Lock()
        self._ids = itertools.count(1)
        self._waiting: dict[int, Future] = {}

    def serve(self, perform: Perform) -> None:
        """Runs each call in a thread, and ends the process when the runtime has gone."""
        # The runtime limits the calls. A limit here would starve the tool that an action waits for.
        threads = ThreadPoolExecutor(max_workers=1 << 20)
        try:
            for line in self._socket.makefile("rb"):
                message = json.loads(line)
                if "method" in message:
                    threads.submit(self._answer, message, perform)
                else:
                    self._waiting.pop(message["id"]).set_result(message)
        except Exception as error:
            print(describe(error)["message"])
        finally:
            # The host leads a process group, which holds whatever the agent's code has started.
            os.killpg(os.getpid(), signal.SIGKILL)

    def _answer(self, message: dict[str, Any], perform: Perform) -> None:
        try:
            result = perform(message["method"], message["params"], partial(self._ask, message["id"]))
            self._send({"id": message["id"], "result": result})
        except BaseException as error:  # sys.exit() in one function must not end the others.
            self._send({"id": message["id"], "error": describe(error)})

    def _ask(self, call: int, method: str, /, **params: Any) -> Any:
        request = next(self._ids)
        answer = self._waiting[request] = Future()
        try:
            self._send({"id": request, "call": call, "method": method, "params": params})
        except BaseException:
            del self._waiting[request]
            raise
        reply = answer.result()
        if "error" in reply:
            raise AgentError(reply["error"]["message"])
        return reply["result"]

    def _send(self, message: dict[str, Any]) -> None:
        line = json.dumps(message, default=plain, allow_nan=False, separators=(",", ":")).encode()
        if len(line) > MAX_MESSAGE_BYTES:
            raise AgentError(f"The value takes {len(line)} bytes, past the limit of {MAX_MESSAGE_BYTES}. Send less.")
        with self._writing:
            self._socket.sendall(line + b"\n")
