"""File formats, behind one Record interface with windowed reads."""
