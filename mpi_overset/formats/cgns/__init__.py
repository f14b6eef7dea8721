"""Structured CGNS files, as the Standard Interface Data Structures (SIDS) define them."""
