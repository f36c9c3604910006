"""What NEMS offers lead to: schedules, prices and compensation. Pure: no files, database or clock."""
