"""With the heap locked: push a night from standard input, then serve the protocol there.

The input begins with the rate in hertz (one byte) and the seconds (two).
"""

import core
import micropython

import host

PAGE_BYTES, LOG_PAGES, SCRATCH_PAGES = 4096, 6, 3
READ, PROGRAM = 0, 1

memory = bytearray(PAGE_BYTES * (LOG_PAGES + SCRATCH_PAGES))
piece = bytearray(32)


def operate(operation, address, size):
    if operation == READ:
        for index in range(size):
            piece[index] = memory[address + index]
    elif operation == PROGRAM:
        for index in range(size):
            memory[address + index] &= piece[index]
    else:
        for index in range(PAGE_BYTES):
            memory[address + index] = 0xFF
    return True


def fill(tails):
    """`tails[n]` is a buffer from its byte n on, since a pipe may give less than is asked."""
    done = 0
    while done < len(tails):
        done += host.readinto(tails[done])


def tails_of(buffer):
    return [memoryview(buffer)[start:] for start in range(len(buffer))]


def run():
    header = bytearray(3)
    fill(tails_of(header))
    rate_hz, seconds = header[0], header[1] | header[2] << 8
    state, samples = bytearray(core.STATE_BYTES), bytearray(6 * rate_hz)
    tails, received, wire = tails_of(samples), bytearray(256), bytearray(46)
    sensor = (rate_hz * 1000, 4096, 32767)
    flash = (operate, piece, PAGE_BYTES, LOG_PAGES, SCRATCH_PAGES)
    core.start(state, b"identity", b"firmware", *(sensor + flash))
    micropython.heap_lock()
    for _ in range(seconds):
        fill(tails)
        core.tick(state, 1000)
        core.push(state, samples, rate_hz)
    core.flush(state)
    while size := host.readinto(received):
        core.cable_receive(state, received, size)
        while size := core.cable_next(state, wire):
            host.write(wire, size)


run()
