"""What the NEMS operator does: running and releasing schedules, issuing compensation statements, and reports."""
