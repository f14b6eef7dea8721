"""What the formats share: text, numbers, Fortran records, compression, HDF5 and mapped files."""
