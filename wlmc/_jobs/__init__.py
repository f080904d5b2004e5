"""Job files, run folders, result files and MPI."""
