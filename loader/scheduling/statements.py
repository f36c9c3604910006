"""Issues each participant's preliminary or final compensation statement (K.4)."""

import datetime as dt
import enum
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal

from loader.clearing.compensation import k_4_1_timeline
from loader.errors import BidloaderError
from loader.judging.periods import dmy
from loader.reading.decimals import plain
from loader.scheduling.compensation import CompensationAssessment
from loader.scheduling.input_files import listed
from loader.scheduling.releases import new_run, published
from loader.scheduling.statement_text import Figures, text
from loader.site.site import Site
from loader.store import runs
from loader.store.runs import Run, Statement


class StatementKind(enum.StrEnum):
    PRELIMINARY = "preliminary"
    FINAL = "final"


STATEMENT_KINDS = [kind.value for kind in StatementKind]


def issue(
    site: Site, assessed: CompensationAssessment, kind: StatementKind, holidays: Collection[dt.date]
) -> tuple[list[Statement], list[str]]:
    """Stores the day's statements of this kind. Returns the newly issued statements, and notes for the operator.

    A participant gets no new statement if its figures are the same as in its last statement of that kind.
    """
    issued: list[Statement] = []
    notes: list[str] = []
    with site.store.writing() as connection:
        number, before = (
            runs.next_id(connection),
            runs.newest(connection, None, None, kinds=STATEMENT_KINDS, date=assessed.date),
        )
        known = [dt.date.fromisoformat(day) for day in before[0].options["holidays"]] if before else []
        if not_given := listed(dmy(day) for day in known if day not in holidays):
            fate = "no longer counted" if holidays else "counted again"
            notes.append(f"These holidays of statement {before[0].id} are {fate}: {not_given}")
        holidays = holidays or known
        options = {"holidays": sorted({str(day) for day in holidays})}
        run = new_run(number, kind.value, [assessed.date], assessed.snapshot, options, assessed.notes)
        # For each participant, its latest statement of each kind.
        last: dict[str, dict[str, Statement]] = {line.participant: {} for line in assessed.lines}
        for each in runs.statements_of(connection, [each.id for each in before], None):
            last.setdefault(each.participant, {})[each.figures["kind"]] = each
        for participant, own in sorted(last.items()):
            if not _affects_participant(assessed, participant, own.values()):
                notes.append(f"The dispatch has no row for {participant}, so its statements stand")
            elif statement := _statement(run, assessed, participant, own, holidays):
                issued.append(statement)
            else:
                notes.append(f"{participant} already has these figures, in {kind} statement {own[kind].run}")
        if issued:
            runs.add(connection, run, assessed.inputs, [each.participant for each in issued])
            runs.add_statements(connection, issued)
    return issued, notes


def _affects_participant(assessed: CompensationAssessment, participant: str, earlier: Iterable[Statement]) -> bool:
    """Says whether this assessment can change the participant's statements.

    It can if the dispatch has a row for one of the participant's facilities. It also can if an earlier statement has a
    line for a facility that the registry has since ended or given to another participant, as that line must be
    withdrawn.
    """
    own = (line for statement in earlier for line in statement.figures["lines"])
    return any(facility.participant == participant for facility, _ in assessed.dispatched.values()) or any(
        assessed.owners.get(line["unit"]) != participant for line in own
    )


def _statement(
    run: Run,
    assessed: CompensationAssessment,
    participant: str,
    last: dict[str, Statement],
    holidays: Collection[dt.date],
) -> Statement | None:
    if run.kind == StatementKind.PRELIMINARY and StatementKind.FINAL in last:
        cause = f"{participant} has final statement {last[StatementKind.FINAL].run} for {dmy(assessed.date)}"
        raise BidloaderError(f"{cause}, so it gets no more preliminary ones. Nothing was issued.")
    lines = [line._asdict() for line in assessed.lines if line.participant == participant]
    timeline = k_4_1_timeline(assessed.date, holidays)
    content = {
        "total": plain(sum((Decimal(line["amount"]) for line in lines), Decimal(0)), 2),
        **{name: str(day) for name, day in timeline._asdict().items()},
        "holidays": sorted({str(day) for day in holidays if assessed.date < day < timeline.final_by}),
        "incomplete": [each.unit for each in assessed.incomplete if each.participant == participant],
        "lines": lines,
    }
    if (replaced := last.get(run.kind)) and content.items() <= replaced.figures.items():
        return None
    figures = {
        "id": run.id,
        "kind": run.kind,
        "participant": participant,
        "date": str(assessed.date),
        "issued_at": published(run)["released_at"],
        "replaces": replaced.run if replaced else None,
        **content,
        "compared_with": [_comparison(earlier, lines, assessed) for earlier in last.values()],
    }
    return Statement(run.id, participant, figures, text(figures))


def _comparison(earlier: Statement, lines: Sequence[Figures], assessed: CompensationAssessment) -> Figures:
    was, now = ({(line["period"], line["unit"]): line for line in own} for own in (earlier.figures["lines"], lines))
    own = [(period, unit) for period, unit in was if assessed.owners.get(unit) == earlier.participant]
    if lacking := [f"{unit} in period {period}" for period, unit in own if (period, unit) not in assessed.dispatched]:
        raise BidloaderError(
            f"Statement {earlier.run} has {listed(lacking)}, but the dispatch has no such row. "
            "Give the whole day, and not only the corrections. Nothing was issued."
        )
    changes = []
    for period, unit in sorted(was.keys() | now.keys()):
        if (old := was.get((period, unit))) != (new := now.get((period, unit))):
            standing = (
                f"It is {'new' if new else 'gone'}: {_why_line_changed(assessed, earlier.participant, period, unit)}"
            )
            cause = _differences(old, new) if old and new else standing
            changes.append({"unit": unit, "period": period, "was": old, "now": new, "cause": cause})
    return {"id": earlier.run, "kind": earlier.figures["kind"], "total": earlier.figures["total"], "changes": changes}


def _why_line_changed(assessed: CompensationAssessment, participant: str, period: int, unit: str) -> str:
    if assessed.owners.get(unit) != participant:
        return "the registry no longer has it as yours on that day"
    facility, row = assessed.dispatched[period, unit]
    least = f"a minimum stable load of {plain(facility.msl_mw)} MW" if facility.msl_mw else "no minimum stable load"
    return f"scheduled for {plain(row.energy_mw)} MW, with {least}"


def _differences(old: Figures, new: Figures) -> str:
    names = (name for name in new if old.get(name) != new[name] and name not in ("eligible", "amount", "explanation"))
    return "; ".join(f"{name} {old.get(name) or 'none'} to {new[name] or 'none'}" for name in names)
