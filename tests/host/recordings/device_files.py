"""Simulated samples, written as devices write them, from the makers' specifications."""

import io
import struct
import zipfile
from datetime import datetime, timedelta

import numpy as np

START = datetime(2024, 1, 15, 23, 59)
START_S = (START - datetime(1970, 1, 1)).total_seconds()


def wrist(count, seed=0, decimals=3):
    """A simulated wrist in g, which rests in a new posture every few hundred samples."""
    random = np.random.default_rng(seed)
    rest = np.cumsum(random.random(count) < 1 / 500)
    postures = random.normal(size=(rest[-1] + 1, 3))
    postures /= np.linalg.norm(postures, axis=1, keepdims=True)
    noise = random.choice([0.004, 0.004, 0.1], len(postures))[rest, None]
    return (postures[rest] + noise * random.normal(size=(count, 3))).round(decimals) + 0.0


def csv_text(times, values, header="time,x,y,z"):
    rows = (f"{time},{x},{y},{z}" for time, (x, y, z) in zip(times, values.tolist(), strict=True))
    return "\n".join([header, *rows, ""])


def iso_times(seconds, start=START):
    return [(start + timedelta(seconds=float(s))).isoformat("T", "milliseconds") for s in seconds]


def samples_of(recording):
    """All times, and all values."""
    chunks = list(recording.chunks())
    return (
        np.concatenate([chunk.times_s for chunk in chunks]),
        np.concatenate([chunk.acceleration_g for chunk in chunks]),
    )


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return buffer.getvalue()


def geneactiv_header(rate="100"):
    return (
        "Device Identity\r\nDevice Type:GENEActiv\r\n\r\nConfiguration Info\r\n"
        f"Measurement Frequency:{rate} Hz\r\n\r\nSubject Info\r\nSubject Code:Zoë Private\r\n"
        "Date of Birth:1961-7-4\r\n\r\nCalibration Data\r\nx gain:25600\r\nx offset:0\r\n"
        "y gain:25600\r\ny offset:0\r\nz gain:25600\r\nz offset:0\r\n\r\n"
    ).encode("cp1252")


def geneactiv_pages(values, after_s=0.0, rate="100"):
    """Whole pages of 300 samples, in steps of 1/256 g."""
    counts = np.rint(values * 256).astype(np.int64) & 0xFFF
    words = (counts[:, 0] << 52 | counts[:, 1] << 40 | counts[:, 2] << 28).astype(">i8")
    rows = words.view(np.uint8).reshape(-1, 8)[:, :6].reshape(-1, 1800)
    pages = []
    for index, row in enumerate(rows):
        time = START + timedelta(seconds=after_s + index * 300 / float(rate.replace(",", ".")))
        pages.append(
            f"Recorded Data\r\nDevice Unique Serial Code:1\r\nSequence Number:{index}\r\n"
            f"Page Time:{time:%Y-%m-%d %H:%M:%S}:{time.microsecond // 1000:03}\r\nUnassigned:\r\n"
            "Temperature:31.5\r\nBattery voltage:4.1\r\nDevice Status:Recording\r\n"
            f"Measurement Frequency:{rate}\r\n{row.tobytes().hex().upper()}\r\n"
        )
    return "".join(pages).encode()


CWA_HEADER = b"MD\xfc\x03".ljust(36, b"\x00").ljust(37, b"\x4a").ljust(1024, b"\x00")


def cwa_sectors(values, after_s=0.0, true_rate_hz=100.0):
    """Sectors of 80 samples at a nominal 100 Hz and ±8 g, stamped as old firmware stamps them."""
    rows = np.rint(values * 256).astype("<i2").reshape(-1, 240)
    sectors = np.zeros((len(rows), 512), np.uint8)
    sectors[:, 30:510] = rows.view(np.uint8)
    for index, sector in enumerate(sectors):
        first_s = after_s + index * 80 / true_rate_hz
        t = START + timedelta(seconds=round(first_s))
        stamp = (t.year - 2000) << 26 | t.month << 22 | t.day << 17
        stamp |= t.hour << 12 | t.minute << 6 | t.second
        offset = round((round(first_s) - first_s) * 100)
        fields = (b"AX", 508, 0, 0, index, stamp, 0, 280, 0, 200, 0x4A, 0x32, offset, 80)
        sector[:30] = np.frombuffer(struct.pack("<2sHHIIIHHBBBBhH", *fields), np.uint8)
    words = sectors.view("<u2")
    words[:, 255] = -words.sum(axis=1, dtype=np.uint16)
    return sectors.tobytes()


def gt3x_info(rate_hz=100, serial="TAS1", firmware="1.7.2"):
    return f"Serial Number: {serial}\r\nFirmware: {firmware}\r\nSample Rate: {rate_hz}\r\n"


def gt3x_record(kind, after_s, payload):
    body = struct.pack("<BBIH", 0x1E, kind, int(START_S + after_s), len(payload)) + payload
    return body + bytes([0xFF ^ int(np.bitwise_xor.reduce(np.frombuffer(body, np.uint8)))])


def gt3x_seconds(values, after_s=0, rate_hz=100):
    """A record of 16-bit samples for each second."""
    rows = np.rint(values * 256).astype("<i2").reshape(-1, rate_hz * 3)
    return b"".join(gt3x_record(26, after_s + i, row.tobytes()) for i, row in enumerate(rows))
