"""What real serial ports do, and ptys do not."""

import errno
import os
import termios
from types import SimpleNamespace

import pytest
import serial

from dozewood.link import LinkError, open_port, ports


@pytest.mark.parametrize("call", [1, 2])
def test_a_port_that_vanishes_while_it_opens_is_a_link_to_try_again(monkeypatch, call):
    calls, configure = [], serial.Serial._reconfigure_port

    def vanish(port, **options):
        calls.append(port)
        if len(calls) == call:
            raise termios.error(errno.EIO, os.strerror(errno.EIO))
        configure(port, **options)

    monkeypatch.setattr(serial.Serial, "_reconfigure_port", vanish)
    ours, theirs = os.openpty()
    with pytest.raises(LinkError, match="Input/output error"):
        open_port(os.ttyname(theirs))
    open_port(os.ttyname(theirs)).close()
    os.close(ours)
    os.close(theirs)


def test_on_windows_rts_falls_before_the_port_closes_so_that_no_esp32_is_reset(monkeypatch):
    link, rts_at_close = open_port("loop://"), []
    monkeypatch.setattr(ports, "sys", SimpleNamespace(platform="win32"))
    with monkeypatch.context() as patch:
        patch.setattr(type(link.wire._port), "close", lambda port: rts_at_close.append(port.rts))
        link.close()
    assert rts_at_close == [False]
