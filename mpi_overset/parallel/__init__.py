"""The communicator, the partition and the exchange; the only importer of mpi4py."""
