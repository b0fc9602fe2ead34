"""Reading SVG so that only shapes and text are left."""

from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring

_HARMLESS = {"svg", "g", "defs", "use", "symbol", "style", "title", "text", "tspan"}
_HARMLESS |= {"path", "rect", "ellipse", "circle", "line", "polygon", "polyline"}


def read_svg(text: str) -> Element:
    """The tree, with plain tag names and without anything that could run, link or fetch."""
    root: Element = fromstring(text)
    for element in root.iter():
        element.tag = _local(element.tag)
        element[:] = [child for child in element if _local(child.tag) in _HARMLESS]
        named = ((_local(name), value) for name, value in element.attrib.items())
        element.attrib = {name: value for name, value in named if _harmless(name, value)}
    root.set("xmlns", "http://www.w3.org/2000/svg")
    return root


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _harmless(name: str, value: str) -> bool:
    if name == "href":
        return value.startswith("#")
    return not name.lower().startswith("on") and "url(" not in value.lower() and "\\" not in value
