"""Takes the namespaces off a file's tags, so that `<o:pair>` and `<pair xmlns="...">` are both a `pair`."""

from typing import NamedTuple

_XSI = "http://www.w3.org/2001/XMLSchema-instance"
_SCHEMA_LOCATIONS = ("schemaLocation", "noNamespaceSchemaLocation")
# These attributes are about the document's language and layout, and not about its data, so they are dropped.
_OF_XML_ITSELF = ("xml:lang", "xml:space", "xml:base", "xml:id")


class Tag(NamedTuple):
    name: str  # without its prefix
    attributes: dict[str, str]  # without declarations and `xsi:` attributes
    line: int
    depth: int  # the root's is 0
    is_nil: bool = False  # xsi:nil says that the element has no value
    type_name: str = ""  # from xsi:type, without its prefix


class Namespaces:
    """Tracks the namespace declarations in force.

    Expat can do that too, but it refuses an `xsi:` prefix that the file's writer forgot to declare.
    """

    def __init__(self) -> None:
        self._declared: list[tuple[int, dict[str, str]]] = []  # for each open element that has any: depth, prefixes

    def tag(self, name: str, attributes: dict[str, str], line: int, depth: int) -> Tag:
        """Returns a tag without its namespaces. Call this for every opening tag, in the file's order."""
        while self._declared and self._declared[-1][0] >= depth:
            self._declared.pop()
        if ":" not in name and "xmlns" not in attributes and ":" not in "".join(attributes):
            return Tag(name, attributes, line, depth)
        declarations = {key: value for key, value in attributes.items() if key.partition(":")[0] == "xmlns"}
        self._declared.append((depth, {key.partition(":")[2]: value for key, value in declarations.items()}))
        prefix, _, name = name.rpartition(":")
        others = {key: value for key, value in attributes.items() if key not in declarations}
        values, xsi = self._sort(others, self._namespace(prefix))
        is_nil = xsi.get("nil", "").strip().lower() not in ("", "false", "0")
        return Tag(name, values, line, depth, is_nil, xsi.get("type", "").strip().rpartition(":")[2])

    def _sort(self, attributes: dict[str, str], own_namespace: str) -> tuple[dict[str, str], dict[str, str]]:
        """Sorts attributes into values and `xsi:` attributes.

        An attribute from another namespace than its tag's keeps its prefix, so that it is not taken for one of ours.
        """
        values: dict[str, str] = {}
        xsi: dict[str, str] = {}
        for key, value in attributes.items():
            prefix, _, name = key.rpartition(":")
            if not prefix:
                values[key] = value
            elif name in _SCHEMA_LOCATIONS or key in _OF_XML_ITSELF:
                continue
            elif name in ("nil", "type") and name not in xsi and self._namespace(prefix) == _XSI:
                xsi[name] = value
            else:
                is_own = own_namespace and self._namespace(prefix) == own_namespace
                is_repeated = name in attributes or name in values
                values[name if is_own and not is_repeated else key] = value
        return values, xsi

    def _namespace(self, prefix: str) -> str:
        undeclared = _XSI if prefix == "xsi" else ""
        return next((prefixes[prefix] for _, prefixes in reversed(self._declared) if prefix in prefixes), undeclared)
