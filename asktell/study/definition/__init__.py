"""What a study file says: variables, formulas and the problem."""
