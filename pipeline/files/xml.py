"""XML without namespaces, entities or unbounded nesting."""

import io
import math
import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, tostring

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from hazardcube.pipeline.files import limits
from hazardcube.pipeline.files.reading import decode, read_bytes
from hazardcube.pipeline.problems import InputError


def read_xml(path: Path) -> Element:
    """The root element, with every tag cut down to its local name."""
    content = read_bytes(path)
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']((?!utf-)[\w-]+)", content, re.IGNORECASE)
    text = decode(content, path, declared[1].decode() if declared else None).lstrip()
    return parse_xml(text, path)


def parse_xml(text: str, path: Path | str) -> Element:
    depth = 0
    try:
        for event, element in iterparse(io.StringIO(text), events=("start", "end")):
            if event == "end":
                depth -= 1
                element.tag = element.tag.rpartition("}")[2]
            elif (depth := depth + 1) > limits.XML_DEPTH:
                limits.enforce(depth, limits.XML_DEPTH, f"{path}: XML nesting", "Flatten it.")
    except ParseError as error:
        raise InputError(f"{path}: not well-formed XML: {error}.") from None
    except DefusedXmlException:
        raise InputError(f"{path}: XML entities are not allowed. Write their text out.") from None
    return element


def optional_child(parent: Element, path: str) -> Element | None:
    """The only one. A second that says the same does no harm."""
    found = parent.findall(path)
    if len(found) > 1 and len({tostring(each).strip() for each in found}) > 1:
        raise InputError(f"<{parent.tag}> has {len(found)} of <{found[0].tag}>. Keep one.")
    return found[0] if found else None


def child(parent: Element, path: str) -> Element:
    if (element := optional_child(parent, path)) is None:
        raise InputError(f"<{parent.tag}> lacks <{path.removeprefix('.//')}>.")
    return element


def only_attributes(element: Element, *known: str) -> None:
    for name in element.attrib.keys() - set(known):
        raise InputError(f"the attribute {name} of <{element.tag}> is not supported.")


def numbers(text: str | None, name: str) -> list[float]:
    if text is None or not text.strip():
        raise InputError(f"{name} is missing.")
    values = []
    for word in text.split():
        try:
            values.append(float(word))
        except ValueError:
            values.append(math.nan)
        if not math.isfinite(values[-1]):
            raise InputError(f"{name} has '{word}', which is not a finite number.")
    return values


def number(element: Element, name: str) -> float:
    """The number in the attribute, or else the child, called `name`."""
    text = element.get(name)
    if text is None and (inner := optional_child(element, name)) is not None:
        text = inner.text
    values = numbers(text, f"{name} of <{element.tag}>")
    if len(values) > 1:
        raise InputError(f"{name} of <{element.tag}> must be one number.")
    return values[0]
