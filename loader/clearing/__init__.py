"""Works out schedules, prices and compensation from NEMS offers. This package uses no files, database or clock."""
