"""Encryption and admission. Both ends derive their CURVE keys from a secret, and ZAP turns all other keys away."""

import hashlib
import hmac
import threading
from collections.abc import Mapping
from contextlib import suppress

import zmq
from zmq.utils import z85

from shared_state.bus.sockets import Context, Socket, open_socket


def serve_securely(socket: Socket, secret: str) -> None:
    socket.curve_secretkey = _private_key("server", secret)
    socket.curve_server = True
    socket.zap_domain = b"ripieno"
    socket.zap_enforce_domain = True  # without a guard, nobody gets in


def connect_securely(socket: Socket, server_secret: str, own_secret: str) -> None:
    socket.curve_serverkey = zmq.curve_public(_private_key("server", server_secret))
    socket.curve_secretkey = private = _private_key("client", own_secret)
    socket.curve_publickey = zmq.curve_public(private)


def post_guard(context: Context, roles: Mapping[str, str]) -> None:
    """Until the context ends, admit those who know a secret. Its role becomes their messages' `User-Id`."""
    keys = {z85.decode(zmq.curve_public(_private_key("client", secret))): role for secret, role in roles.items()}
    socket = open_socket(context, zmq.REP)
    socket.bind("inproc://zeromq.zap.01")
    threading.Thread(target=_guard, args=(socket, keys), name="guard", daemon=True).start()


def _guard(socket: Socket, roles: Mapping[bytes, str]) -> None:
    with socket, suppress(zmq.ContextTerminated):
        while True:
            version, number, _domain, _address, _identity, mechanism, *credentials = socket.recv_multipart()
            shown = credentials[0] if mechanism == b"CURVE" else b""
            role = next((role for key, role in roles.items() if hmac.compare_digest(key, shown)), "")
            socket.send_multipart([version, number, b"200" if role else b"400", b"", role.encode(), b""])


def _private_key(side: str, secret: str) -> bytes:
    return bytes(z85.encode(hashlib.sha256(f"ripieno {side} {secret}".encode()).digest()))
