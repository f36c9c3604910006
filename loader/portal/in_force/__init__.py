"""The page that shows what is in force on a day, with its charts and tables."""
