"""Two facts that earlier versions kept only in an answer's text: the count of refused rows, and the name suggested."""

import re
from collections.abc import Iterator

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"

# Every earlier version used these words.
_REFUSED = re.compile(r"^Rows: [0-9]+, of which [0-9]+ accepted and ([0-9]+) refused", re.MULTILINE)
_NEXT_NAME = re.compile(r"^Send the next file as .*\r\nwith [^\r]*", re.MULTILINE)

_PAGE = 200  # answers held at a time; one can be some hundreds of kilobytes

_submissions = sa.table("submissions", *map(sa.column, ("id", "status", "refused_rows")))
_answers = sa.table("acknowledgements", *map(sa.column, ("submission", "body", "next_name_advice")))


def upgrade() -> None:
    op.add_column("submissions", sa.Column("refused_rows", sa.Integer))
    op.add_column("acknowledgements", sa.Column("next_name_advice", sa.Text))
    number = sa.bindparam("number", type_=sa.BigInteger)
    count = sa.update(_submissions).where(_submissions.c.id == number).values(refused_rows=sa.bindparam("fact"))
    for page in _matches("PARTIAL", _REFUSED):
        op.get_bind().execute(count, [{"number": key, "fact": int(match[1])} for key, match in page.items()])
    advice = sa.update(_answers).where(_answers.c.submission == number).values(next_name_advice=sa.bindparam("fact"))
    for page in _matches("REJECTED", _NEXT_NAME):
        op.get_bind().execute(advice, [{"number": key, "fact": match[0]} for key, match in page.items()])


def _matches(status: str, pattern: re.Pattern[str]) -> Iterator[dict[int, re.Match[str]]]:
    """A page at a time: what `pattern` finds in the answers to submissions of this status, by submission."""
    connection = op.get_bind()
    # No join, because PostgreSQL plans one badly in a store that has just been restored and has no statistics yet.
    numbers = connection.scalars(sa.select(_submissions.c.id).where(_submissions.c.status == status)).all()
    for start in range(0, len(numbers), _PAGE):
        page = _answers.c.submission.in_(numbers[start : start + _PAGE])
        rows = connection.execute(sa.select(_answers.c.submission, _answers.c.body).where(page)).all()
        if found := {number: match for number, body in rows if (match := pattern.search(body))}:
            yield found
