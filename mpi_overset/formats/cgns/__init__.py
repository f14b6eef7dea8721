"""Structured CGNS files, as the Standard Interface Data Structures (SIDS) define them.

reader.py and writer.py are the ways in. For the reader, tree.py gives the file as nodes, and each other module reads
one part of the standard from them.
"""
