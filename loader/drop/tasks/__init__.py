"""The running daemon: a task for each participant, and the workers and services that those tasks share."""
