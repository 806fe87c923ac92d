"""Small EDF and ISHNE files, laid out by hand from the formats' descriptions."""

import binascii
import struct

import numpy as np


def edf_bytes(onsets=(0, 1, 2), kind="EDF+C", lists=None, **changes):
    """Data records of 1 s. ECG has 4 samples in each and counts up in mV; Resp has 2 and counts down."""
    fields = {"count": len(onsets), "duration": 1, "header_size": 1024, "unit": "mV", "maximum": 1000} | changes
    columns = [
        *((8, [0]), (80, ["ID-7 F 02-MAY-1951 Doe"]), (80, ["Startdate X"]), (8, ["01.02.03", "04.05.06"])),
        *((8, [fields["header_size"]]), (44, [kind]), (8, [fields["count"], fields["duration"]]), (4, [3])),
        *((16, ["ECG", "Resp", "EDF Annotations"]), (80, [""] * 3), (8, [fields["unit"], "l", ""])),
        *((8, [-1000] * 3), (8, [fields["maximum"], 1000, 1000]), (8, [-1000] * 3), (8, [1000] * 3)),
        *((80, [""] * 3), (8, [4, 2, 32]), (32, [""] * 3)),
    ]
    content = "".join(str(value).ljust(width) for width, values in columns for value in values).encode("latin-1")
    for number, onset in enumerate(onsets):
        content += np.r_[np.arange(4) + 4 * number, -np.arange(2) - 2 * number].astype("<i2").tobytes()
        content += (f"+{onset}\x14\x14\0".encode() + (lists or {}).get(number, b"")).ljust(64, b"\0")
    return content


def ishne_bytes(frames, declared=None, nanovolts=(2500, 5000), checksum=None, text=b"Seen on ward 3\r\n"):
    header = bytearray(522)
    header[:8] = b"ISHNE1.0"
    struct.pack_into("<4i", header, 10, len(text), len(frames) if declared is None else declared, 522, 522 + len(text))
    struct.pack_into("40s40s20s", header, 28, "Zoë".encode("latin-1"), b"Doe", b"ID-7")
    struct.pack_into("<3h", header, 132, 2, 5, 1951)
    struct.pack_into("<3h", header, 156, 2, 6, 15)
    struct.pack_into("<2h", header, 206, *nanovolts)
    struct.pack_into("<h", header, 272, 200)
    struct.pack_into("<H", header, 8, binascii.crc_hqx(header[10:] + text, 0xFFFF) if checksum is None else checksum)
    return bytes(header) + text + np.asarray(frames, "<i2").tobytes()
