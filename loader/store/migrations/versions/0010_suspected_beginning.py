"""When an upload may have begun, if that was before the loader first saw it."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column("submissions", sa.Column("may_have_begun_at", sa.DateTime))
