"""Frames on a serial line."""

from hypothesis import given
from hypothesis import strategies as st

from dozewood.link.framing import Deframer, to_wire

FRAMES = st.binary(min_size=2, max_size=20)


def test_the_crc_is_the_published_check_value_of_crc16_ibm_3740():
    assert to_wire(b"123456789") == b"\x7e123456789\x29\xb1\x7e"


def test_no_control_byte_of_a_terminal_reaches_the_line():
    for byte in range(256):
        assert not set(to_wire(bytes([byte] * 3))[1:-1]) & {3, 4, 10, 13, 17, 19, 0x7E}


@given(st.lists(st.tuples(st.binary(max_size=60), FRAMES), max_size=8), st.integers(1, 50))
def test_frames_are_found_among_noise_in_pieces_of_any_size(parts, piece):
    line = b"".join(noise + to_wire(frame) for noise, frame in parts)
    deframer = Deframer()
    pieces = [deframer.take(line[at : at + piece]) for at in range(0, len(line), piece)]
    assert [frame for frames in pieces for frame in frames] == [frame for _, frame in parts]


def test_a_frame_with_any_bit_flipped_or_the_wrong_size_is_dropped():
    wire = to_wire(b"\x81\x01abcdefgh")
    for bit in range(8 * len(wire)):
        damaged = bytearray(wire)
        damaged[bit // 8] ^= 1 << bit % 8
        assert Deframer().take(bytes(damaged)) == []
    assert Deframer().take(to_wire(b"a") + to_wire(b"a" * 21)) == []
