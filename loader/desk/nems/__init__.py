"""The NEMS reports and templates."""
