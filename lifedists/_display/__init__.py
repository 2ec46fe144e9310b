"""How results show themselves: tables, plain JSON and progress bars."""
