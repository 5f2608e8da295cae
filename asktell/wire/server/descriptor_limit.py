"""Keeping file descriptors free for the store, however many clients connect."""

import socket as sockets
import threading
from contextlib import suppress

import zmq
from zmq.utils.monitor import recv_monitor_message

from ...system.host import raise_descriptor_limit

_RESERVE = 96


def first_reserved() -> int:
    limit = raise_descriptor_limit()
    return limit - min(_RESERVE, limit // 3)


def limit_connections(socket: zmq.Socket[bytes]) -> threading.Thread:
    """Drop each connection that lands in the reserve. ZeroMQ clients keep trying by themselves.

    The thread ends when `socket.disable_monitor()` is called.
    """
    reserved = first_reserved()
    monitor = socket.get_monitor_socket(zmq.EVENT_ACCEPTED | zmq.EVENT_MONITOR_STOPPED)

    def watch() -> None:
        with monitor:
            while (event := recv_monitor_message(monitor))["event"] == zmq.EVENT_ACCEPTED:
                # The lowest free descriptor is always used, so a high one means a full house.
                if event["value"] >= reserved:
                    with suppress(OSError):
                        connection = sockets.socket(fileno=int(event["value"]))
                        try:
                            connection.shutdown(sockets.SHUT_RDWR)
                        finally:
                            connection.detach()  # ZeroMQ closes it

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    return thread
