"""What a participant does with offers: checking, drafting, mending, comparing, sending, and seeing what is in force."""
