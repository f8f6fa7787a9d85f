"""Starting the service: the API, the workers and an embedded server, as one command."""
