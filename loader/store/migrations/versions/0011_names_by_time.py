"""Finds the recent files of one name without reading every earlier file of that name."""

from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.drop_index("submissions_name", "submissions")
    op.create_index("submissions_name", "submissions", ["name_key", "finished_at"])
