"""More of how each file was uploaded, when it was judged, and what ails each daemon."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("submissions", sa.Column("finished_at", sa.DateTime))
    op.add_column("submissions", sa.Column("age_is_assumed", sa.Boolean))
    op.add_column("submissions", sa.Column("judged_at", sa.DateTime))
    op.add_column("loaders", sa.Column("ailments", sa.Text))
