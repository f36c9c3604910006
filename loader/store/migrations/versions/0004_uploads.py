"""How each file was uploaded, who is delivering each answer, and the notices sent."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("submissions", sa.Column("modified_ns", sa.BigInteger))
    op.add_column("submissions", sa.Column("dated_ns", sa.BigInteger))
    op.add_column("submissions", sa.Column("began_at", sa.DateTime))
    op.add_column("submissions", sa.Column("renamed", sa.Text))
    op.create_index("submissions_dated", "submissions", ["participant", "dated_ns", "received_at"])
    op.add_column("acknowledgements", sa.Column("courier", sa.Text))
    op.add_column("acknowledgements", sa.Column("leased_until", sa.DateTime))
    op.create_table(
        "notices",
        sa.Column("participant", sa.Text, primary_key=True),
        sa.Column("file_key", sa.Text, primary_key=True),
        sa.Column("sent_at", sa.DateTime, nullable=False),
    )
