"""Who owns which unit and holds which contract, and when."""
