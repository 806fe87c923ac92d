"""How far ectopic beats, and the ways of finding them, move the measures of heart-rate variability."""
