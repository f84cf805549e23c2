"""Prints the first subcomponent of every component that python-hl7 reads in the files named, as JSON."""

import json
import sys

import hl7


def children_of(part):
    return part if isinstance(part, list) else [part]


def values_of(path):
    raw = open(path, "rb").read()
    try:
        text = raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252")
    message = hl7.parse("\r".join(line for line in text.replace("\n", "\r").split("\r") if line.strip()))
    for segment, fields in enumerate(message):
        for field in range(3 if str(fields[0]) == "MSH" else 1, len(fields)):
            for repetition, components in enumerate(children_of(fields[field])):
                for component, parts in enumerate(children_of(components), 1):
                    value = message.unescape(str(children_of(parts)[0])).replace("\r", "\n")
                    place = {"segment": segment, "field": field, "repetition": repetition, "component": component}
                    yield {**place, "text": "" if value == '""' else value}  # which is HL7's null


json.dump({path: list(values_of(path)) for path in sys.argv[1:]}, sys.stdout)
