"""A valid file and one human slip give the meant entries, a refusal, or a warning at that line.

`UNDETECTABLE` names the exceptions, each of which leaves another valid file. docs/nems-format.md lists them too.
"""

from dataclasses import dataclass

from hypothesis import given, note
from hypothesis import strategies as st

from tests.support.nems import TOMORROW, verdict_on

FIXED = {"EGO": ["Ramp Up", "Ramp Down", "Capacity"], "RVO": ["Reserve Proportion", "Reserve Class"], "RGO": []}
WORDINGS = [("Price {}", "Quantity {}"), ("P_{}", "Q_{}"), ("SGD{}", "MW{}")]
UNDETECTABLE = {
    "an offer's whole line is dropped",
    "the only quantity-first header is dropped",
    "two numbers of one row, or the two headings of a lone pair, change places",
    "a reference is dropped, added or joined to other text",
}


@dataclass
class Line:
    kind: str  # title, header or offer
    cells: list[str]
    delimiter: str
    quantity_first: bool = False

    def __str__(self):
        return self.delimiter.join(self.cells)


@st.composite
def files(draw):
    delimiter, lines, quantity_first = draw(st.sampled_from(",;\t")), [], False
    for row_type in draw(st.lists(st.sampled_from(list(FIXED)), min_size=1, unique=True)):
        count, has_reference = draw(st.integers(1, 10 if row_type == "EGO" else 5)), draw(st.booleans())
        step = 1
        if quantity_first or row_type == "RGO" or draw(st.booleans()):
            step = draw(st.sampled_from([1, -1]))
            quantity_first |= step < 0
            wording = draw(st.sampled_from(WORDINGS))[::step]
            named = count if has_reference else draw(st.sampled_from([1, count]))
            cells = ["Participant", "Type", "Unit", "Date", "Period", *FIXED[row_type]]
            cells += [word.format(band + 1) for band in range(named) for word in wording]
            if draw(st.booleans()):
                lines.append(Line("title", ["Offers of the week"], delimiter))
            lines.append(Line("header", cells + ["External Reference"] * has_reference, delimiter, step < 0))
        for period in range(20, 20 + draw(st.integers(1, 3))):
            cells = ["TEMBUSU", row_type, "CCP1", TOMORROW, str(period)]
            cells += {"EGO": ["7.0", "9.0", "80.0"], "RVO": ["0.250", "PRI"], "RGO": []}[row_type]
            for cents in sorted(draw(st.sets(st.integers(1, 25_000), min_size=count, max_size=count))):
                cells += [f"{cents / 100:.2f}", f"{draw(st.integers(1, 20)) / 10}"][::step]
            lines.append(Line("offer", cells + ["Pump trip"] * has_reference, delimiter))
    return lines


def is_number(text):
    return text.replace(".", "").isdigit()


def slip_in_a_cell(draw, line):
    cells, at = line.cells, draw(st.integers(0, len(line.cells) - 1))
    match draw(st.sampled_from(["drop", "add", "merge", "swap", "quote", "error value"])):
        case "drop":
            del cells[at]
        case "add":
            cells.insert(at + draw(st.integers(0, 1)), draw(st.sampled_from(["", "1.5", "7", "Notes", cells[at]])))
        case "merge":
            cells[at : at + 2] = [draw(st.sampled_from(["", " ", "."])).join(cells[at : at + 2])]
        case "swap":
            other = draw(st.integers(0, len(cells) - 1))
            cells[at], cells[other] = cells[other], cells[at]
            is_lone_pair = line.kind == "header" and not any("2" in cell for cell in cells)
            if (is_number(cells[at]) and is_number(cells[other])) or (
                is_lone_pair and "1" in cells[at] and "1" in cells[other]
            ):
                return "two numbers of one row, or the two headings of a lone pair, change places"
        case "quote":
            cells[at] = draw(st.sampled_from(['"{}', '{}"', '"'])).format(cells[at])
        case "error value":
            cells[at] = draw(st.sampled_from(["#N/A", "#REF!", "#####"]))
    return None


def slip_in_a_line(draw, lines, at):
    line, other = lines[at], draw(st.integers(0, len(lines) - 1))
    match draw(st.sampled_from(["drop", "add", "merge", "swap", "break", "separator", "indent", "quote", "quotes"])):
        case "drop":
            del lines[at]
            if line.kind == "offer":
                return "an offer's whole line is dropped"
            if line.quantity_first and not any(each.quantity_first for each in lines[:at]):
                return "the only quantity-first header is dropped"
        case "add":
            lines.insert(other, line)
        case "merge":
            lines[at : at + 2] = [draw(st.sampled_from(["", " ", line.delimiter])).join(map(str, lines[at : at + 2]))]
        case "swap":
            lines[at], lines[other] = lines[other], line
        case "break":
            cut = draw(st.integers(1, len(line.cells)))
            lines[at : at + 1] = [line.delimiter.join(part) for part in (line.cells[:cut], line.cells[cut:])]
        case "separator":
            line.delimiter = draw(st.sampled_from(",;\t| "))
        case "indent":
            lines[at] = draw(st.sampled_from([" ", "\t", line.delimiter])) + str(line)
        case "quote":
            lines[at] = f'"{line}"'
        case "quotes":
            for each in (line, lines[other]):
                each.cells[-1] = '"' if each.cells[-1] == "Pump trip" else each.cells[-1] + each.delimiter + '"'
    return None


def text_of(lines):
    return "".join(f"{line}\n" for line in lines)


def figures(verdict):
    """All but the references: "a reference is dropped, added or joined to other text" is left out here."""
    return {
        (entry.unit, entry.service, entry.date, entry.period): {**entry.values, "reference": None}
        for entry in verdict.entries
    }


@given(files(), st.data())
def test_a_slip_is_harmless_refused_or_pointed_out(lines, data):
    meant = verdict_on(text_of(lines))
    assert (meant.diagnostics, len(meant.entries)) == ((), sum(line.kind == "offer" for line in lines))
    for at in range(len(lines)):
        slipped = [Line(line.kind, [*line.cells], line.delimiter, line.quantity_first) for line in lines]
        in_a_cell = data.draw(st.booleans())
        excuse = slip_in_a_cell(data.draw, slipped[at]) if in_a_cell else slip_in_a_line(data.draw, slipped, at)
        if excuse in UNDETECTABLE:
            continue
        note(text_of(slipped))
        verdict = verdict_on(text_of(slipped))
        wrong = {key for key, values in figures(verdict).items() if figures(meant).get(key) != values}
        pointed_out = any(each.line in (at + 1, at + 2) for each in verdict.warnings)
        assert not wrong or pointed_out
        assert figures(verdict).keys() == figures(meant).keys() or verdict.errors or pointed_out
