"""Config → tasks → shards; the HDF5 store; the summary. Planning never imports PyTorch."""
