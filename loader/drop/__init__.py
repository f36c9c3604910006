"""The daemon, and the only code that touches the shares. It knows no market. Start at `tasks/participant.py`."""
