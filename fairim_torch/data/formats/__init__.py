"""One module for each kind of file. Each gives a `DataTable` or a `NetworkDraft`."""
