"""Reads an XML file into the same offers as a CSV file gives. The schema is `grammar/nems-offers.xsd`."""

import datetime as dt
import re
from collections.abc import Iterator
from decimal import Decimal

from loader.judging.periods import PERIODS
from loader.judging.source import MAX_DIAGNOSTICS, GiveUp, Message, Source
from loader.markets.nems import messages
from loader.markets.nems.layout import EGO, RVO, XML_ELEMENTS
from loader.markets.nems.offer import NemsOffer, Pair
from loader.markets.nems.parsing import xml_dates
from loader.markets.nems.parsing.cells import MAX_REFERENCE
from loader.markets.nems.parsing.resemblance import day_or_date
from loader.reading import xml_text
from loader.reading.decimals import MAX_DIGITS, read_decimal
from loader.reading.text import identifier, quoted
from loader.reading.xml_namespaces import Tag
from loader.reading.xml_text import BadXml

_COMMON = ("unit", "day", "date", "period", "reference")
_ATTRIBUTES = {
    "offers": ("participant",),
    "energy": (*_COMMON, "rampUp", "rampDown", "capacity"),
    "reserve": (*_COMMON, "class", "proportion"),
    "regulation": _COMMON,
    "pair": ("price", "quantity"),
}
_ALLOWED_AT = (("offers",), tuple(XML_ELEMENTS), ("pair",))  # by depth
# A program with one class for every kind of offer writes all its attributes on each element. So any of these attributes
# is allowed on any element, as long as it is empty where it does not belong.
_ANY_ATTRIBUTE = frozenset(name for names in _ATTRIBUTES.values() for name in names)
_DECIMAL = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)")
_PERIOD = re.compile(r"\+?0*+([0-9]{1,2})(?:\.0*)?")


def sender(content: bytes) -> str:
    root = xml_text.root_tag(content)
    return identifier(_text(root, "participant")) if root and root.name == "offers" else ""


class XmlReader:
    count = None  # `TableReader` counts the kinds of line here, but lines mean nothing in XML

    def __init__(self, source: Source, content: bytes, participant: str) -> None:
        self.rows = 0
        self._source = source
        self._content = content
        self._participant = participant
        self._refusals = 0
        self._offers: list[NemsOffer] = []
        self._offer: NemsOffer | None = None  # the offer being read, or None inside an element marked xsi:nil
        self._band = 0  # the number of the current offer's latest <pair>, counting empty ones
        self._last_filled_band = 0
        self._unknown_at: int | None = None  # the depth of a refused element, whose children are skipped
        self._keys: dict[tuple[object, ...], int] = {}

    @property
    def malformed(self) -> bool:
        return bool(self._refusals)

    def offers(self) -> Iterator[NemsOffer]:
        try:
            self._source.lines = (text := xml_text.decode(self._content)).split("\n")
            xml_text.parse(text, self._take, self._take_text)
        except BadXml as fault:
            hint = "Nothing below it was read. A file that is CSV needs a name ending in .csv."
            self._refuse(min(fault.line, len(self._source.lines)), messages.XML_SYNTAX, fault.cause, hint=hint)
        if not self.rows and not self.malformed:
            self._refuse(None, messages.NO_ROWS, hint="Add the offers, or send the right file.")
        return iter(() if self.malformed else self._offers)

    def check_proportion_is_number(self, offer: NemsOffer) -> bool:
        return True  # `_take_offer` has already refused a proportion that is not a number

    def locate(self, column: int | None) -> tuple[None, None]:
        return None, None

    def _refuse(self, line: int | None, message: Message, *details: object, hint: str) -> None:
        self._refusals += 1
        self._source.report(message, *details, hint=hint, line=line)
        if self._refusals >= MAX_DIAGNOSTICS:
            raise GiveUp

    def _take_text(self, line: int, text: str) -> None:
        if self._unknown_at is None:
            hint = 'Values go in attributes, as in <pair price="50.00" quantity="10.0"/>.'
            self._refuse(line, messages.XML_UNKNOWN, f"the text {quoted(text.strip(' ') or text)}", hint=hint)

    def _take(self, tag: Tag) -> None:
        if self._unknown_at is not None and tag.depth > self._unknown_at:
            return
        self.rows += tag.depth == 1 and not (tag.is_nil and _is_empty(tag))
        allowed = _ALLOWED_AT[tag.depth] if tag.depth < len(_ALLOWED_AT) else ()
        self._unknown_at = None if tag.name in allowed else tag.depth
        if tag.name not in allowed:
            hint = f"Here it may be: {', '.join(allowed)}." if allowed else "A pair holds no element."
            self._refuse(tag.line, messages.XML_UNKNOWN, f"the element {quoted(tag.name)}", hint=hint)
            return
        self._check_attributes(tag)
        (self._take_root, self._take_offer, self._take_pair)[tag.depth](tag)

    def _check_attributes(self, tag: Tag) -> None:
        known = _ATTRIBUTES[tag.name]
        for name in tag.attributes:
            if name not in known and (name not in _ANY_ATTRIBUTE or _text(tag, name)):
                hint = f"<{tag.name}> takes: {', '.join(known)}. Letter case counts."
                self._refuse(tag.line, messages.XML_UNKNOWN, f"the attribute {quoted(name)}", hint=hint)
        if tag.is_nil and not _is_empty(tag):
            self._refuse_values_in_nil(tag, f"<{tag.name}> is marked xsi:nil, but has values")
        if tag.type_name and tag.type_name.lower() in XML_ELEMENTS.keys() - {tag.name}:
            cause = f"<{tag.name}> has the xsi:type {quoted(tag.type_name)}, which is another kind of offer"
            self._refuse(tag.line, messages.ROW_CELLS, cause, hint="Rename the element, or remove its xsi:type.")

    def _refuse_values_in_nil(self, tag: Tag, cause: str) -> None:
        hint = "xsi:nil says that an element stands for nothing. Remove either xsi:nil or the values."
        self._refuse(tag.line, messages.ROW_CELLS, cause, hint=hint)

    def _take_root(self, tag: Tag) -> None:
        if (named := identifier(_text(tag, "participant"))) != self._participant:
            hint = "A file may hold only the offers of the participant who sends it."
            self._refuse(tag.line, messages.ROW_PARTICIPANT, quoted(named), self._participant, hint=hint)

    def _take_offer(self, tag: Tag) -> None:
        if tag.is_nil and _is_empty(tag):
            self._offer = None
            return
        row_type, unit = XML_ELEMENTS[tag.name], identifier(_text(tag, "unit"))
        if not unit:
            self._refuse_attribute(tag, "unit", messages.ROW_UNIT, "Give the facility's identifier.")
        self._source.note_unit(unit)
        period = _PERIOD.fullmatch(_text(tag, "period"))
        when, number = self._when(tag), int(period[1]) if period else 0
        if number not in PERIODS:
            self._refuse_attribute(tag, "period", messages.ROW_PERIOD, "Period 1 starts at midnight, and 48 at 23:30.")
        offer = NemsOffer(row_type, unit, when, number, tag.line, empty_column=len(row_type.fixed), is_from_xml=True)
        if row_type is EGO:
            figures = [self._number(tag, name) or Decimal(0) for name in ("rampUp", "rampDown", "capacity")]
            offer.ramp_up, offer.ramp_down, offer.capacity = figures
        elif row_type is RVO:
            offer.reserve_class = identifier(_text(tag, "class"))
            offer.proportion = self._number(tag, "proportion") if _text(tag, "proportion") else None
        offer.reference = _text(tag, "reference")
        if len(offer.reference) > MAX_REFERENCE:
            cause = f"its reference is over the limit of {MAX_REFERENCE:,} characters"
            self._refuse(tag.line, messages.ROW_CELLS, cause, hint="Shorten it.")
        if when and number and (key := (unit, row_type, offer.reserve_class, when, number)) in self._keys:
            self._refuse(tag.line, messages.ROW_REPEATED, f"line {self._keys[key]}", hint="Keep one of the two.")
        elif when and number:
            self._keys[key] = tag.line
        self._offer, self._band, self._last_filled_band = offer, 0, 0
        self._offers.append(offer)

    def _when(self, tag: Tag) -> dt.date | str:
        day, date = _text(tag, "day"), _text(tag, "date")
        hint = 'Give either day="Mon", for a standing offer, or date="2027-03-09", for a variation.'
        if day and not xml_dates.is_unset(date):
            self._refuse(tag.line, messages.ROW_CELLS, "it has both a day and a date", hint=hint)
            return ""
        if day and isinstance(named := day_or_date(day), str):
            return named
        try:
            if found := xml_dates.read_date(date):
                return found
        except xml_dates.UnclearDate as doubt:
            hint = f'{doubt} Write the Singapore date alone, as in date="2027-03-09". The period gives the time.'
        given = f"day={quoted(day)}" if day else f"date={quoted(date)}" if date else "nothing"
        self._refuse(tag.line, messages.ROW_DAY, f"it gives {given} for when it applies", hint=hint)
        return ""

    def _take_pair(self, tag: Tag) -> None:
        self._band += 1
        price_text, quantity_text = _text(tag, "price"), _text(tag, "quantity")
        if price_text == quantity_text and price_text in ("", "NaN"):
            return  # an empty pair is padding, unless a filled pair follows
        if (offer := self._offer) is None:
            self._refuse_values_in_nil(tag, "the pair has values, but its offer is marked xsi:nil")
            return
        band, previous, self._last_filled_band = self._band, self._last_filled_band, self._band
        if previous <= offer.type.pairs < band:
            self._refuse(tag.line, messages.ROW_CELLS, f"it has over {offer.type.pairs} pairs", hint="Remove some.")
        price = self._number(tag, "price") if price_text else None
        quantity = self._number(tag, "quantity") if quantity_text else None
        if price is not None and quantity is not None:
            offer.pairs.append(Pair(band, price, quantity))
        if band == 1:
            offer.empty_column = None
        if offer.empty_column is None and len(offer.pairs) < band:
            lacks_only_quantity = band == previous + 1 and price is not None
            offer.empty_column = len(offer.type.fixed) + 2 * previous + lacks_only_quantity

    def _number(self, tag: Tag, name: str) -> Decimal | None:
        text = _text(tag, name)
        number = read_decimal(text.removesuffix("."), ".") if _DECIMAL.fullmatch(text) else None
        if number is None:
            hint = f"Write up to {MAX_DIGITS} digits and a decimal point, and nothing else."
            self._refuse_attribute(tag, name, messages.ROW_NUMBER, hint)
        return number

    def _refuse_attribute(self, tag: Tag, name: str, message: Message, hint: str) -> None:
        text = quoted(_text(tag, name)) if _text(tag, name) else "empty" if name in tag.attributes else "missing"
        self._refuse(tag.line, message, f"{name} is {text}", hint=hint)


def _text(tag: Tag, name: str) -> str:
    return tag.attributes.get(name, "").strip()


def _is_empty(tag: Tag) -> bool:
    return not any(map(str.strip, tag.attributes.values()))
