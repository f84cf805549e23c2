"""Prints what pydicom reads in its own test files and in the files named, as JSON."""

import glob
import hashlib
import json
import os
import sys

import pydicom
from pydicom.encaps import generate_pixel_data_frame


def frames_of(data):
    count = int(data.get("NumberOfFrames") or 1)
    if data["PixelData"].is_undefined_length:
        return list(generate_pixel_data_frame(data.PixelData, count))
    size = data.Rows * data.Columns * data.SamplesPerPixel * data.BitsAllocated // 8
    return [data.PixelData[at * size : (at + 1) * size] for at in range(count)]


def reading_of(path):
    try:
        data = pydicom.dcmread(path)
        reading = {
            "name": str(data.get("PatientName", "")),
            "description": data.get("StudyDescription", ""),
            "date": data.get("StudyDate", ""),
            "study": data.get("StudyInstanceUID", ""),
            "rows": data.get("Rows") or 0,
            "columns": data.get("Columns") or 0,
        }
    except Exception:
        return None
    try:
        reading["pixels"] = hashlib.sha256(b"".join(frame + b"|" for frame in frames_of(data))).hexdigest()
    except Exception:
        reading["pixels"] = ""
    return reading


own = glob.glob(os.path.join(os.path.dirname(pydicom.__file__), "data", "*_files", "*.dcm"))
json.dump({path: reading_of(path) for path in own + sys.argv[1:]}, sys.stdout)
