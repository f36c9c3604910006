"""The portal's accounts, and who sent a submission."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("submissions", sa.Column("submitted_by", sa.Text))
    op.create_table(
        "portal_users",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("participant", sa.Text),
        sa.Column("password_hash", sa.Text, nullable=False),
    )
    op.create_table(
        "portal_sessions",
        sa.Column("token_hash", sa.Text, primary_key=True),
        sa.Column("user_name", sa.Text, sa.ForeignKey("portal_users.name", ondelete="CASCADE"), nullable=False),
        sa.Column("expires_at", sa.DateTime, nullable=False),
    )
    op.create_table(
        "portal_attempts",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("user_name", sa.Text, nullable=False),
        sa.Column("address", sa.Text, nullable=False),
        sa.Column("made_at", sa.DateTime, nullable=False),
    )
    op.create_table("portal_keys", sa.Column("secret", sa.Text, primary_key=True))
