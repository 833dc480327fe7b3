"""Bindings to the C library's recvmmsg and sendmmsg, which move many datagrams in one system call."""

import ctypes

_LIBC = ctypes.CDLL(None, use_errno=True)
recvmmsg = _LIBC.recvmmsg
sendmmsg = _LIBC.sendmmsg


class IoVec(ctypes.Structure):
    _fields_ = (("base", ctypes.c_void_p), ("length", ctypes.c_size_t))


class MessageHeader(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_void_p),
        ("name_length", ctypes.c_uint),
        ("vectors", ctypes.c_void_p),
        ("vector_count", ctypes.c_size_t),
        ("control", ctypes.c_void_p),
        ("control_length", ctypes.c_size_t),
        ("flags", ctypes.c_int),
    )


class Message(ctypes.Structure):
    _fields_ = (("header", MessageHeader), ("length", ctypes.c_uint))


MESSAGE_BYTES = ctypes.sizeof(Message)
