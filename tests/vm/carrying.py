"""Carries a browser's requests, and the page's live connection, to a guest's bridge over its serial port."""

import base64
import shlex

HANDSHAKE = (
    b"GET /api/live HTTP/1.1\r\nHost: 127.0.0.1:8480\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
    b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)
TEXT, BINARY, CLOSE = 0x81, 0x82, 0x88  # a frame's first byte, from RFC 6455
# An emulated machine is slower than the page's patience, so its long timeouts are stretched.
PATIENT = "{ const real = setTimeout; setTimeout = (act, ms) => real(act, ms >= 5000 ? 60 * ms : ms); }"


def connect(page, guest):
    page.add_init_script(PATIENT)
    page.route("**/*", lambda route: _carry_request(guest, route))
    page.route_web_socket(
        "**/*", lambda socket: socket.on_message(lambda question: _carry_question(guest, socket, question))
    )


def _carry_request(guest, route):
    request = route.request
    words = ["curl", "-sSi", "-X", request.method, request.url]
    words += [
        word
        for key in ("authorization", "if-match")
        if key in request.headers
        for word in ("-H", f"{key}: {request.headers[key]}")
    ]
    words += ["--data-binary", request.post_data] if request.post_data else []
    head, _, body = base64.b64decode(guest.sh(f"{shlex.join(words)} | base64")).partition(b"\r\n\r\n")
    first, *lines = head.decode().split("\r\n")
    route.fulfill(
        status=int(first.split()[1]), headers=dict(line.split(": ", 1) for line in lines), body=body
    )


def _carry_question(guest, socket, question):
    """Each question has a connection of its own, so its answer has the whole state."""
    sent = base64.b64encode(HANDSHAKE + _frame(TEXT, question.encode()) + _frame(CLOSE, b"")).decode()
    script = f"exec 3<>/dev/tcp/127.0.0.1/8480; echo {sent} | base64 -d >&3; base64 <&3"
    frames = base64.b64decode(guest.sh(f"bash -c '{script}'")).partition(b"\r\n\r\n")[2]
    for kind, payload in _messages(frames):
        if kind != CLOSE:
            socket.send(payload.decode() if kind == TEXT else payload)


def _frame(kind, payload):
    """Its mask is all zeros, which leaves the payload as it is."""
    length = bytes([0x80 | len(payload)]) if len(payload) < 126 else b"\xfe" + len(payload).to_bytes(2)
    return bytes([kind]) + length + bytes(4) + payload


def _messages(frames):
    while frames:
        start = 2 + {126: 2, 127: 8}.get(frames[1], 0)
        end = start + (int.from_bytes(frames[2:start]) if start > 2 else frames[1])
        yield frames[0], frames[start:end]
        frames = frames[end:]
